// What the exchange's operator does, on a devnet.
import { join } from "node:path";
import { MaxUint256, parseEther, solidityPacked } from "ethers";
import { ETH, EndpointClient, Service, encodeManifest, wasmManifest } from "../../src";
import type { Devnet } from "../../src/devnet/devnet";
import { messageOf } from "../../src/errors";
import { buildGuest } from "../../src/testing";
import { IERC20__factory } from "../../src/typechain";

export interface Exchange {
  applicationId: bigint;
  /** The address of its service and relay. */
  service: string;
  traders: string[];
  close(): Promise<void>;
}

/** The accounts that get an allowance. Account 0 is the operator. */
export const TRADERS = [1, 2, 3];

const LOT = parseEther("0.001");
/** It must exceed the seven days after which a stalled application can be frozen. */
const UPGRADE_DELAY = 14 * 86_400;
const POLL_MS = 200;

/** Registers a book of ETH for DEMO, and settles it until it is closed or frozen. */
export async function openExchange(devnet: Devnet, log: (line: string) => void): Promise<Exchange> {
  const { hub, deployment } = devnet;
  const demo = hub.addressOf("DemoToken");
  const operator = new EndpointClient(deployment, hub.signer(0));
  const { module } = await buildGuest(join(__dirname, "../../examples/guests/order-book.ts"));
  const manifest = wasmManifest(module, {
    version: 2,
    upgradeDelay: UPGRADE_DELAY,
    config: solidityPacked(["address", "address", "uint128"], [ETH, demo, LOT]),
  });
  const { owner, signer, feeRecipient, minFee } = await operator.application(1n);
  const config = encodeManifest(manifest);
  const { applicationId } = await operator.admin.register({ owner, signer, feeRecipient, minFee, config });

  // With no allowance, a deposit of DEMO would ask the wallet for a permit too.
  for (const account of TRADERS) {
    await IERC20__factory.connect(demo, hub.signer(account)).approve(deployment.address, MaxUint256);
  }

  const processor = await devnet.openProcessor({ applicationId, pollMs: POLL_MS, relay: { waitMs: POLL_MS } });
  const service = await Service.start({ port: 0 });
  service.observe(processor);
  const controller = new AbortController();
  const ended = processor
    .watch({ signal: controller.signal })
    .catch((error: unknown) => log(`The processor and its service have stopped: ${messageOf(error)}`))
    .then(async () => {
      await service.close();
      await processor.close();
    });
  return {
    applicationId,
    service: service.url,
    traders: TRADERS.map((account) => hub.accounts[account]),
    close: () => (controller.abort(), ended),
  };
}
