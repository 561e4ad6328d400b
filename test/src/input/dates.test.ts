import { expect } from "chai";
import { parsePeriod } from "../../../src/input/dates";

const at = (iso) => Date.parse(iso) / 1000;

describe("A period", () => {
  it("includes the whole of its last day, in UTC", () => {
    expect(parsePeriod({ since: "2024-02-29", until: " 2024-02-29 " })).to.deep.equal({
      since: at("2024-02-29T00:00:00Z"),
      until: at("2024-02-29T23:59:59Z"),
    });
    expect(parsePeriod({})).to.deep.equal({ since: undefined, until: undefined });
  });

  it("takes a time with or without an offset", () => {
    const forms = [
      "T07:30",
      " 07:30:00",
      "t07:30z",
      " 07:30:00 UTC",
      "T07:30:00.000Z",
      "T09:30+02:00",
      "T02:00-0530",
      "T08:30+01",
    ];
    const time = at("2026-01-31T07:30:00Z");
    for (const text of forms.map((form) => `2026-01-31${form}`))
      expect(parsePeriod({ since: text, until: text }), text).to.deep.equal({ since: time, until: time });
  });

  it("has only the whole seconds that lie within it", () => {
    expect(parsePeriod({ since: "1970-01-01T00:00:01.5", until: "1970-01-01T00:00:09.999" })).to.deep.equal({
      since: 2,
      until: 9,
    });
  });

  it("refuses a false or ambiguous date by name", () => {
    const refused = {
      "does not exist": [
        "2026-02-30",
        "2026-02-29",
        "2026-13-01",
        "2026-01-01T24:00",
        "2026-01-01T10:61",
        "2026-01-01T10:00+25:00",
      ],
      "is ambiguous": ["03/04/2026", "3.4.26", "03-04-2026 10:00"],
      "is not an ISO date": ["", "yesterday", "31/01/2026", "2026", "1767225600", "2026-01-01T10:00 CET"],
      "is before 1970": ["0026-01-01"],
    };
    for (const [why, texts] of Object.entries(refused))
      for (const until of texts) expect(() => parsePeriod({ until })).to.throw(`The end "${until}" ${why}`);
    expect(() => parsePeriod({ since: "2026-01-02", until: "2026-01-01" })).to.throw("ends before it starts");
  });
});
