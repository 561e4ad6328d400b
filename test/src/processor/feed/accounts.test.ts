import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { id, toBeHex } from "ethers";
import { SEGMENT } from "../../../../src/processor/feed/accounts";
import { Feed } from "../../../../src/processor/feed/feed";
import { pageOf } from "../../../../src/processor/feed/page";
import { SILENT } from "../../../../src/processor/logger";
import { Keyring } from "../../../../src/protocol/sealed/keyring";
import { ETH } from "../../../../src/protocol/types";
import { scratchDirectory } from "../../../helpers/processor";

const PER_UPDATE = 1_000;
const [BUSY, RARE, LOST] = ["aa", "bb", "cc"].map((byte) => `0x${byte.repeat(20)}`);

describe("The feed's index of accounts", () => {
  const scratch = scratchDirectory();

  for (const keys of [undefined, new Keyring(id("secret"), new Uint8Array(36), ETH)]) {
    it(`finds the same as a scan across segments, a restart and a reorg${keys ? ", and shows no account on the disk" : ""}`, async () => {
      const open = () => new Feed(scratch.path, { identity: "test", keys, logger: SILENT });
      const payees = [];
      let feed = open();
      function grow(from, to, fork, rare) {
        payees.length = from * PER_UPDATE;
        for (let head = from + 1; head <= to; head++) {
          const rows = Array.from({ length: PER_UPDATE }, () => {
            const [number, payee] = [
              payees.length,
              payees.length % 997 === 0 || payees.length % SEGMENT < 2 ? rare : BUSY,
            ];
            payees.push(payee);
            return [toBeHex(number, 32), BUSY, 0, [[payee, ETH, "1", "1"]]];
          });
          const blockHash = id(`${fork} ${head}`);
          feed.add(
            { first: head - 1, head, blockNumber: head, time: head, blockHash, transactionHash: blockHash },
            rows,
          );
        }
        feed.flush(to, to);
      }
      function expectScan(head) {
        const page = (query) =>
          feed.read(head, (view) => pageOf(view, { limit: 7, ...query }, { head, blockNumber: head, maxBytes: 1e6 }));
        for (const account of [RARE, LOST]) {
          const [forward, backward] = [[], []];
          for (let last = { cursor: "" }; !last.isEnd; forward.push(...last.events))
            last = page({ account, after: last.cursor });
          for (let last = {}; !last.isEnd; backward.unshift(...last.events))
            last = page({ account, before: backward[0]?.cursor ?? "end" });
          const expected = payees.flatMap((payee, number) => (payee === account ? number : []));
          for (const events of [forward, backward])
            expect(events.map((event) => Number(event.id))).to.deep.equal(expected);
        }
        expect(Number(page({ account: BUSY, since: 40 }).events[0].id)).to.equal(39 * PER_UPDATE);
      }

      grow(0, 20, "first", RARE);
      grow(20, 70, "first", LOST);
      expectScan(70);
      await feed.close();
      feed = open();
      expectScan(70);
      grow(25, 68, "second", RARE);
      expectScan(68);
      await feed.close();
      expect(readFileSync(join(scratch.path, "feed.mdb")).includes(RARE.slice(2))).to.equal(keys === undefined);
    });
  }
});
