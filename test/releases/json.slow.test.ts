import { expect } from "chai";
import { RELEASES, fixture, lost } from "./fixture";
import { SCENES } from "./scenes";
import { play } from "./session";

describe("What --json printed and the servers answered in each release", () => {
  const recorded = RELEASES.map((number) => [number, fixture(number, "json-fields.json")]);

  for (const scene of new Set(recorded.flatMap(([, scenes]) => Object.keys(scenes)))) {
    it(`keeps its fields, their types and the exit code in the commands ${scene}`, async () => {
      const present = await play(SCENES[scene]);
      for (const [number, scenes] of recorded) {
        const released = Object.entries(scenes[scene] ?? {}).map(([command, fields]) => [command, fields.split(" ")]);
        expect(lost(Object.fromEntries(released), present), `release ${number}`).to.deep.equal([]);
      }
    });
  }
});
