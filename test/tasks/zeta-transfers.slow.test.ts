import { expect } from "chai";
import { ZetaClient } from "../../src";
import { ZETA } from "../../src/operations/networks/devnet";
import { loadDevnet, onNetwork, relayAndSettle } from "../helpers/devnet";
import { taskError, taskJson } from "../helpers/tasks";
import { routeOf } from "../helpers/zeta-client";

const via = "zeta";
const DEMO = { token: "DEMO", amount: "10", via };
const COIN = { amount: "0.1", via };
/** Enough to start a transaction, and too little to finish it. */
const STARVED = 40_000n;
const claimOf = (flags) => `npx hardhat claim ${flags}--via zeta --network remote`;

const following = (hubName, test) => async () => {
  const devnet = await loadDevnet(hubName);
  const status = async (tx) => (await taskJson("status", { tx })).transfers[0];
  const standing = async (tx) => {
    const { stage, state } = await status(tx);
    return `${stage} ${state}`;
  };
  const send = async (name, args) => {
    const result = await taskJson(name, args);
    return (result.claims?.[0] ?? result).transactionHash;
  };
  const carry = async (gas?) => devnet.zeta.carry((await devnet.zeta.take())[0], gas);
  const claim = async (args = DEMO) => {
    await send("deposit", args);
    await relayAndSettle(devnet);
    await send("withdraw", { ...args, amount: "all" });
    await relayAndSettle(devnet);
    return send("claim", { ...args, amount: "all" });
  };
  await onNetwork(devnet, "remote", () => test({ devnet, status, standing, send, carry, claim }));
};

describe("status --tx over ZetaChain", () => {
  it(
    "follows a deposit through each leg to its request's outcome",
    following("localhost", async ({ devnet, status, standing, send, carry }) => {
      const tx = await send("deposit", DEMO);
      expect(await standing(tx)).to.equal("arrived waiting");
      await carry();
      expect(await standing(tx)).to.equal("delivered waiting");
      await carry();
      expect(await standing(tx)).to.equal("request waiting");
      await relayAndSettle(devnet);
      const { steps, state } = await status(tx);
      expect([state, ...steps.map(({ network, stage }) => `${network} ${stage}`)]).to.deep.equal([
        "done",
        "remote sent",
        "zeta arrived",
        "zeta routed",
        "localhost delivered",
        "localhost command",
        "localhost request",
      ]);
    }),
  );

  it(
    "names the user's account in the claim that it suggests",
    following("localhost", async ({ devnet, status, send }) => {
      await send("deposit", { ...COIN, from: "1" });
      await relayAndSettle(devnet);
      const tx = await send("withdraw", { ...COIN, amount: "all", from: "1" });
      await relayAndSettle(devnet);
      expect((await status(tx)).next.command).to.equal("npx hardhat claim --via zeta --from 1 --network remote");
    }),
  );

  for (const hubName of ["localhost", "zeta"]) {
    const inTransit = hubName === "zeta" ? "" : "--in-transit ";

    for (const [coin, args] of [
      ["DEMO", DEMO],
      ["ETH", COIN],
    ] as const) {
      it(
        `tells a refund of ${coin} from a like deposit that arrives, with the hub on ${hubName}`,
        following(hubName, async ({ devnet, status, standing, send, carry }) => {
          const first = await send("deposit", args);
          const { transactionHash } = await carry({ delivery: STARVED });
          const second = await send("deposit", args);
          expect(await standing(second)).to.equal("arrived waiting");
          await relayAndSettle(devnet);

          const refund = (await status(first)).steps.at(-1);
          expect(refund).to.include({ stage: "reverted", state: "failed", transactionHash });
          expect(refund.detail).to.include("This is a best guess");
          const { steps, stage } = await status(second);
          expect(stage).to.equal("request");
          expect(steps[1].detail).to.include("This is a best guess: 2 transfers look the same.");
        }),
      );

      it(
        `follows ${coin} home, with the hub on ${hubName}`,
        following(hubName, async ({ devnet, status, claim }) => {
          const tx = await claim(args);
          await devnet.relay();
          const { transactionHash } = devnet.zeta.conclusions.at(-1);
          expect((await status(tx)).steps.at(-1)).to.include({ stage: "paid", state: "done", transactionHash });
        }),
      );
    }

    it(
      `finds an abort in an account that is not deployed, with the hub on ${hubName}`,
      following(hubName, async ({ devnet, status, send, carry }) => {
        const tx = await send("deposit", DEMO);
        const { status: ending, amount } = await carry({ delivery: STARVED, revert: STARVED });
        expect(ending).to.equal("aborted");
        const { stage, next } = await status(tx);
        expect([stage, next.command]).to.deep.equal(["aborted", claimOf(`${inTransit}--token DEMO.REMOTE `)]);
        const { claims } = await taskJson("claim", { via, token: "DEMO.REMOTE", inTransit: hubName !== "zeta" });
        await devnet.relay();
        expect(claims[0].baseUnits).to.equal(String(amount));
        expect((await status(claims[0].transactionHash)).state).to.equal("done");
      }),
    );

    it(
      `finds a payment that failed at home, with the hub on ${hubName}`,
      following(hubName, async ({ status, standing, carry, claim }) => {
        const tx = await claim();
        for (let leg = 0; leg < (hubName === "zeta" ? 1 : 3); leg++) await carry();
        expect(await standing(tx)).to.equal("paid waiting");
        await carry({ delivery: STARVED });
        const { stage, next } = await status(tx);
        expect([stage, next.command]).to.deep.equal(["reverted", claimOf(`${inTransit}--token DEMO.REMOTE `)]);
      }),
    );
  }

  for (const [stage, gas] of [
    ["reverted", { delivery: STARVED }],
    ["aborted", { delivery: STARVED, revert: STARVED }],
  ] as const) {
    it(
      `finds a call to the hub that was ${stage}`,
      following("localhost", async ({ status, send, carry }) => {
        const tx = await send("deposit", DEMO);
        await carry();
        await carry(gas);
        const transfer = await status(tx);
        expect([transfer.stage, transfer.next.command]).to.deep.equal([
          stage,
          claimOf("--in-transit --token DEMO.LOCALHOST "),
        ]);
      }),
    );
  }

  it(
    "finds funds that came back to the hub on their way home",
    following("localhost", async ({ status, carry, claim }) => {
      const tx = await claim();
      await carry();
      await carry();
      await carry({ delivery: STARVED });
      const { steps, next } = await status(tx);
      expect(steps.at(-1)).to.include({ stage: "reverted", network: "localhost" });
      expect(next.command).to.equal(claimOf(""));
    }),
  );

  it(
    "gives up waiting without losing the transaction, and sends with a revert and an abort address",
    following("localhost", async ({ devnet }) => {
      const { cause, remedy } = await taskError("deposit", { ...DEMO, wait: true, timeout: "1s" });
      const [transfer] = await devnet.zeta.take();
      expect(cause).to.equal("The transfer has not ended yet. Waiting for ZetaChain's observers.");
      expect(remedy).to.equal(`Do not send it again. Follow it with status --tx ${transfer.transactionHash}`);

      const clientOf = (index) =>
        new ZetaClient(
          routeOf(devnet),
          { chainId: devnet.remote.chainId, gateway: ZETA.gateway },
          devnet.remote.signer(index),
        );
      const client = clientOf(0);
      const plan = await client.planner.request(await client.user(), { applicationId: 1n, payload: "0x" });
      expect(transfer).to.include({ revertAddress: devnet.remote.accounts[0], abortAddress: plan.abortAddress });
      await expect(clientOf(1).submit(plan)).to.be.rejectedWith("The plan was not made for");
    }),
  );
});
