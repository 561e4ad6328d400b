import { expect } from "chai";
import { ErrorFragment, Interface } from "ethers";
import type { Devnet } from "../../../../src/devnet/devnet";
import type { LocalChain } from "../../../../src/devnet/local-chain";
import type { Command } from "../../../../src/bridges/common/commands";
import { submittedRequests } from "../../../../src/protocol/events";
import { ETH } from "../../../../src/protocol/types";
import * as types from "../../../../src/typechain";
import { paying } from "../../../helpers/core";
import { settle } from "../../../helpers/requests";

export interface User {
  origin: bigint;
  sender: string;
}

/** A contract that keeps remote accounts, and the token that a user's funds are in when they reach it. */
export interface Stop {
  chain: LocalChain;
  host: string;
  token: string;
}

/**
 * What a bridge gives the behaviour suite. Account 0 of the hub holds every role. Application 1 takes the token, and
 * the float sells its fee for it.
 */
export interface BridgeDriver {
  devnet: Devnet;
  /** The gateway, on the hub. */
  gateway: Stop;
  /** Where a command is first read, and so where the funds of a refused one stay. By default, the gateway. */
  firstStop?: Stop;
  alice: User;
  bob: User;
  /** Alice's address on another chain. */
  aliceElsewhere: User;
  /** An amount of the origin's token that is worth many fees. */
  amount: bigint;
  /**
   * Sends a command, or raw bytes, and carries it as far as it goes. The driver adds what its bridge needs, such as a
   * minimum. Without `amount`, it also pays for the command: for a request's fee, and for a trip home.
   */
  send(user: User, command: Command | string, amount?: bigint): Promise<void>;
  /** Has a stranger send the user's token home, at the stranger's cost, and carries it there. */
  sendHomeFor(user: User): Promise<void>;
  /** What an address holds of the token on Alice's and Bob's chain. */
  balanceAtHome(address: string): Promise<bigint>;
  /** What the last trip home, of `sent` of the hub's token, should have delivered after its costs. */
  worthAtHome(sent: bigint): Promise<bigint> | bigint;
  /** Deploys the gateway's code again, and returns its address. */
  deployImplementation(): Promise<string>;
}

const hostAbi = types.IAccountHost__factory.createInterface();
const errors = new Map(
  Object.values(types)
    .flatMap((factory) => factory.abi ?? [])
    .filter(({ type }) => type === "error")
    .map((entry) => [ErrorFragment.from(entry).selector, entry]),
);

/** Revert data as its error's name and then its values. Data of no error of this project's stays as it is. */
export function decodeError(data) {
  const entry = errors.get(data?.slice(0, 10));
  if (entry === undefined) return data;
  const { name, args } = new Interface([entry]).parseError(data);
  return [name, ...args];
}

/** The error that a call reverts with. */
export const errorOf = (call) =>
  call.then(
    () => "no error",
    (error) => decodeError(error.data),
  );

/** A driver, with the hub's contracts and the steps that the tests share. */
export async function withHub(driver: BridgeDriver) {
  const { devnet, gateway: stop, firstStop = stop } = driver;
  const admin = devnet.hub.signer();
  const endpoint = types.ProcessorEndpoint__factory.connect(devnet.deployment.address, admin);
  const gateway = types.IGateway__factory.connect(stop.host, admin);
  const hub = { endpoint, admin, deployment: devnet.deployment };
  const fee = await endpoint.minFee(1);
  const cost = await gateway.floatCost(stop.token, fee);

  const accountOf = (user, { chain, host } = stop) =>
    types.IAccountHost__factory.connect(host, chain.provider).accountOf(user);
  const balanceOf = (holder, { chain, token } = stop) =>
    token === ETH
      ? chain.provider.getBalance(holder)
      : types.PlainToken__factory.connect(token, chain.provider).balanceOf(holder);

  /** What happened at a stop during `work`: how much of its token arrived, why a command failed, what was queued. */
  async function observe(work, { chain, host, token } = stop) {
    const fromBlock = (await chain.provider.getBlockNumber()) + 1;
    await work();
    const logs = await chain.provider.getLogs({ fromBlock, toBlock: "latest" });
    const events = logs.filter(({ address }) => address === host).map((log) => hostAbi.parseLog(log));
    const named = (name) => events.filter((event) => event?.name === name).map(({ args }) => args);
    const total = (name) => named(name).reduce((sum, e) => sum + (e.tokenAddress === token ? e.amount : 0n), 0n);
    return {
      arrived: total("Delivered"),
      sentHome: total("SentHome"),
      failure: decodeError(named("CommandFailed")[0]?.reason),
      request: submittedRequests(endpoint.target, logs)[0],
    };
  }

  const deliver = (user, command, amount, at) => observe(() => driver.send(user, command, amount), at);
  const plainDeposit = { operation: "deposit", applicationId: 1n, feeLimit: cost };
  const deposit = (user, fields = {}, at = stop) => deliver(user, { ...plainDeposit, ...fields }, driver.amount, at);

  return {
    ...driver,
    ...hub,
    hub,
    gateway,
    firstStop,
    token: stop.token,
    shortId: BigInt((await endpoint.listedTokens()).indexOf(stop.token)),
    fee,
    /** What the float charges for the fee. */
    cost,
    plainDeposit,
    accountOf,
    balanceOf,
    ethOf: (holder) => devnet.hub.provider.getBalance(holder),
    observe,
    deliver,
    deposit,

    /** Has a deposit of Alice's withdrawn to a user's account, and returns the claim that it then has. */
    async owe(user) {
      const { request } = await deposit(driver.alice);
      await settle(hub, [paying(request, [stop.token, await accountOf(user), request.assetAmount])]);
      return request.assetAmount;
    },

    /** Asserts that a first delivery failed with `error`, and left all that it brought in the user's account. */
    async expectKept(user, { arrived, failure, request }, error, at = stop) {
      expect({ failure, request }).to.deep.equal({ failure: error, request: undefined });
      expect(arrived).to.be.greaterThan(0n);
      expect(await balanceOf(await accountOf(user, at), at)).to.equal(arrived);
      expect(await balanceOf(at.host, at)).to.equal(0n);
    },
  };
}
