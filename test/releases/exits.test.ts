import { time } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { EndpointClient, Service, routeViaRelay } from "../../src";
import { wasmManifest } from "../../src/host/wasm/publish";
import { encodeManifest } from "../../src/protocol/manifest";
import { ETH } from "../../src/protocol/types";
import { pay } from "../helpers/bundles";
import { FaultyNode } from "../helpers/faulty-node";
import { example } from "../helpers/guests";
import { loadHub } from "../helpers/hub";
import { drain, openProcessor } from "../helpers/processor";
import { register } from "../helpers/requests";
import { confidentialApp } from "../helpers/sealed-client";
import { upgradeable, versionGuest } from "../helpers/upgrades";
import { RELEASES, releasedClient } from "./fixture";

/** Each gives what opens its processor. A new kind of history belongs here. */
const KINDS = {
  ledger: () => ({ applicationId: 1n }),
  guest: async (hub) => {
    const manifest = wasmManifest((await example("ledger")).module, { config: "0x0101" });
    return { applicationId: await register(hub, {}, encodeManifest(manifest)) };
  },
  "confidential ledger": async (hub) => (await confidentialApp(hub)).options,
};

for (const number of RELEASES) {
  describe(`Release ${number}'s own client, on a history that this build made,`, () => {
    let released, hub, node, processor, service;
    before(() => (released = releasedClient(number)));
    beforeEach(async () => ([hub, node] = [await loadHub(), await new FaultyNode().start()]));
    afterEach(async () => {
      for (const each of [service, processor]) await each.close();
      await node.stop();
    });

    /** Alice pays Bob 30 of her 100 in the queue, and 5 by a message from `sender`'s library. It ends frozen. */
    async function history(kind, sender = { EndpointClient, routeViaRelay }) {
      const options = await KINDS[kind](hub);
      const { applicationId } = options;
      [processor, service] = [await openProcessor(hub, { ...options, relay: {} }), await Service.start({ port: 0 })];
      service.observe(processor);
      const [alice, bob] = [hub.alice, hub.bob].map((signer) => new EndpointClient(hub.deployment, signer));
      await bob.ledger(applicationId).deposit({ amount: 1n });
      await alice.ledger(applicationId).deposit({ amount: 100n });
      await alice.submit({ applicationId, payload: pay(hub.bob, 30n) });
      await alice.submit({ applicationId, payload: "0xff" });
      await processor.drain();
      const route = await sender.routeViaRelay(new sender.EndpointClient(hub.deployment, hub.alice), {
        service: service.url,
      });
      await (await route.planRequest({ applicationId, payload: pay(hub.bob, 5n) })).send();
      await processor.drain();
      await hub.endpoint.freeze(applicationId);
      return applicationId;
    }

    async function expectPaid(app) {
      const claims = [hub.alice, hub.bob].map((account) => hub.endpoint.pendingClaims(ETH, account));
      expect([...(await Promise.all(claims)), await hub.endpoint.appCustody(app, ETH)]).to.deep.equal([65n, 36n, 0n]);
    }

    for (const kind of ["ledger", "guest"]) {
      it(`proves every balance of a ${kind} from the logs`, async () => {
        const app = await history(kind);
        const state = await released.rebuildState(hub.admin.provider, hub.deployment, app);
        for (const { account, amount, proof } of [hub.alice.address, hub.bob.address].flatMap(
          state.balancesOf.bind(state),
        ))
          await hub.endpoint.exit(app, account, ETH, amount, proof);
        await expectPaid(app);
      });
    }

    // Release 1 had no relay, no service and no confidential application.
    for (const kind of number > 1 ? Object.keys(KINDS) : []) {
      it(`pays through the relay of a ${kind}, and exits by the logs or by the service alone`, async () => {
        const app = await history(kind, released);
        await new released.EndpointClient(hub.deployment, hub.alice).exit(app);
        node.on("eth_getLogs", () => []);
        await new released.EndpointClient(hub.deployment, node.as(hub.bob).payer, { service: service.url }).exit(app);
        await expectPaid(app);
      });
    }

    for (const crowdSize of number > 1 ? [undefined, 1, 16] : [undefined]) {
      const kind = crowdSize ? `a confidential guest with crowds of ${crowdSize}` : "a public guest";
      it(`exits from ${kind} that has had new code, session keys and cleared entries`, async () => {
        const limits = { notices: 20 };
        const { app, bring, options } = await upgradeable(hub, await versionGuest(1), { crowdSize, limits });
        [processor, service] = [await openProcessor(hub, { ...options, relay: {} }), await Service.start({ port: 0 })];
        service.observe(processor);
        const [alice, bob] = [hub.alice, hub.bob].map((signer) => new EndpointClient(hub.deployment, signer));
        const grant = { key: hub.carol.address, lifetime: 1e7, prefixes: ["0x01", "0x02"] };
        await alice.submit({ ...(await alice.grantRequest(app, grant)), assetAmount: 65n });
        const viewingKey = crowdSize && (await alice.viewingKey(app));
        const key = new EndpointClient(hub.deployment, hub.carol, { service: service.url, viewingKey });
        const route = await routeViaRelay(key, { as: hub.alice.address });
        await time.increaseTo(await bring(await versionGuest(2)));
        for (const payload of ["0x01aa", "0x01", "0x02bb"]) {
          await processor.drain();
          await (await route.planRequest({ applicationId: app, payload })).send();
        }
        await bob.submit({ applicationId: app, assetAmount: 36n });
        await bring(await versionGuest(3));
        await processor.drain();
        expect(await drain(hub, options)).to.deep.equal([]);
        expect((await alice.code(app)).upgrades).to.have.length(1);
        await hub.endpoint.freeze(app);

        if (number === 1) {
          const state = await released.rebuildState(hub.admin.provider, hub.deployment, app);
          for (const { account, amount, proof } of [hub.alice, hub.bob].flatMap(({ address }) =>
            state.balancesOf(address),
          ))
            await hub.endpoint.exit(app, account, ETH, amount, proof);
        } else {
          await new released.EndpointClient(hub.deployment, hub.alice).exit(app);
          node.on("eth_getLogs", () => []);
          await new released.EndpointClient(hub.deployment, node.as(hub.bob).payer, { service: service.url }).exit(app);
        }
        await expectPaid(app);
      });
    }
  });
}
