import { expect } from "chai";
import { fixture, lost } from "./fixture";
import { SCENES, play } from "./session";

describe("What --json printed in release 1", () => {
  for (const [scene, commands] of Object.entries(fixture("json-fields.json"))) {
    it(`keeps its fields, their types and the exit code in the commands ${scene}`, async () => {
      const released = Object.entries(commands).map(([command, fields]) => [command, fields.split(" ")]);
      expect(lost(Object.fromEntries(released), await play(SCENES[scene]))).to.deep.equal([]);
    });
  }
});
