import { Connection } from "../../../client/connection";
import { Oft, unlessBroken } from "../../../bridges/layerzero/oft";
import { UserError } from "../../../errors";
import { LayerZeroGateway__factory } from "../../../typechain";
import type { App } from "./topology";

/** A listing is for good. So this refuses a new one of a contract that does not answer the calls that the tasks make. */
export async function requireDrivableOfts({ site, address, eid, endpoint, ofts }: App): Promise<void> {
  const chain = new Connection(site.provider, site.chainId);
  const gateway = LayerZeroGateway__factory.connect(address, site.provider);
  for (const { name, address: listed } of ofts) {
    if ((await unlessBroken(gateway.oftTerms(listed)))?.window) continue;
    // The gateway itself refuses an address with no code.
    if ((await site.provider.getCode(listed)) === "0x") continue;
    const refusal = (why: string): UserError =>
      new UserError(
        `The tasks cannot use ${name} on ${site.name} as an OFT: ${why}.`,
        "A listing cannot be undone. Take it out of the LayerZero config, or name a standard OFT or a Stargate V2 pool.",
      );
    const need = async <T>(call: Promise<T>, names: string): Promise<T> => {
      const answer = await unlessBroken(call.then((value) => ({ value })));
      if (answer === undefined) throw refusal(`it does not answer ${names}`);
      return answer.value;
    };
    const oft = await need(Oft.at(chain, listed), "token() and sharedDecimals()");
    // USDT0's Legacy Mesh answers every call of an OFT, but lays its messages out in its own way. A token has
    // one OFT for good, so listing that would also shut out USDT0's standard one.
    if (oft.pool === undefined && (await unlessBroken(oft.contract.oftVersion()))?.version === 0n) {
      throw refusal("its messages have version 0, and are not those of a standard OFT");
    }
    await need(oft.findPeer(eid), "peers()");
    await need(oft.contract.approvalRequired(), "approvalRequired()");
    await need(oft.received(eid, oft.unit), "quoteOFT()");
    if ((await need(oft.contract.endpoint(), "endpoint()")) !== endpoint.target) {
      throw refusal("it uses another LayerZero endpoint");
    }
    if ((await oft.pool?.assetId()) === 0n) throw refusal("Stargate no longer sends through that pool");
  }
}
