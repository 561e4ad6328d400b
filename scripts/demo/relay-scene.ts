import { Wallet, formatEther } from "ethers";
import { type RequestInput, type Stage as Sent, type UserRoute, routeViaRelay } from "../../src/client";
import { Service } from "../../src/processor/service";
import { demo } from "./hub-scenes";
import { type Stage, list, out, scene } from "./stage";

export async function withNoEth({ devnet, alice, bob, demoToken: tokenAddress }: Stage): Promise<void> {
  scene("A user with no ETH");
  const processor = await devnet.openProcessor({ pollMs: 20, relay: { waitMs: 50 } });
  const service = await Service.start({ port: 0 });
  service.observe(processor);
  await processor.drain();
  const stop = new AbortController();
  const watching = processor.watch({ signal: stop.signal });
  try {
    const wallet = Wallet.createRandom(devnet.hub.provider);
    const terms = { service: service.url };
    const [payer, carol] = [await routeViaRelay(alice, terms), await routeViaRelay(alice.connect(wallet), terms)];
    const send = async (route: UserRoute, { applicationId, payload }: RequestInput): Promise<Sent> =>
      (await route.planRequest({ applicationId, payload })).send();

    await send(payer, await payer.ledger(1n).transferRequest({ tokenAddress, to: wallet.address, amount: demo("10") }));
    out.line("Alice signs a message that pays Carol 10 DEMO, and gives it to the relay. Carol's key is new.");
    const [ledger, to] = [carol.ledger(1n), await bob.signer.getAddress()];
    await send(carol, await ledger.transferRequest({ tokenAddress, to, amount: demo("4") }));
    const last = await send(carol, await ledger.withdrawRequest({ tokenAddress, amount: "all" }));
    out.line("Carol at once signs two of her own: 4 DEMO to Bob, and a withdrawal of the rest.");
    out.line(`The chain shows her withdrawal as ${(await last.follow?.({ timeoutMs: 60_000, pollMs: 50 }))?.state}.`);

    await bob.claim({ payee: wallet.address });
    const token = await alice.tokens.info(tokenAddress);
    const held = list([{ token, amount: (await alice.tokens.balanceOf(tokenAddress, wallet.address)) ?? 0n }]);
    const eth = Number(formatEther(await alice.provider.getBalance(wallet.address)));
    out.line(`Bob pays the gas of her claim. Her wallet holds ${held}, and ${eth} ETH.`);
  } finally {
    stop.abort();
    await watching;
    await service.close();
    await processor.close();
  }
}
