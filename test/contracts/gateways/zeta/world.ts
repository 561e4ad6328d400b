import { Contract, ZeroAddress, getAddress, hexlify, parseUnits, toUtf8Bytes } from "ethers";
import { DEMO_MIN_FEE } from "../../../../src/operations/deploy/hub";
import { CHAIN_IDS, ZETA } from "../../../../src/operations/networks/devnet";
import { ARTIFACTS } from "../../../../src/devnet/zeta/artifacts";
import { encodeCommand } from "../../../../src/bridges/common/commands";
import { ETH } from "../../../../src/protocol/types";
import * as types from "../../../../src/typechain";
import { loadDevnet } from "../../../helpers/devnet";
import { decodeError } from "../behaviour/driver";

export const LAYOUTS = { "the hub on ZetaChain": "zeta", "the hub on a connected chain": "localhost" };
export const ON_REVERT_GAS = 200_000n;
/** Without the sender and the command. */
export const ENVELOPE_SIZE = 86;

export const text = (address) => hexlify(toUtf8Bytes(address));
/** So many ZETA's worth of an asset, at its pool's starting price. */
export const worth = (asset, zeta) => parseUnits(String(zeta), asset.decimals) / asset.price;
export const erc20 = (chain, token, account = 0) => types.PlainToken__factory.connect(token, chain.signer(account));
export const balanceOn = (chain, token, holder) =>
  token === ETH ? chain.provider.getBalance(holder) : erc20(chain, token).balanceOf(holder);

const hostAbi = types.IAccountHost__factory.createInterface();

/** One layout of the devnet, and the steps that its users take. A user also has the `asset` that they send. */
export async function loadZeta(layout) {
  const devnet = await loadDevnet(layout);
  const { hub, remote, zetaChain, zeta: relayer } = devnet;
  const routed = layout !== "zeta";
  const app = types.ZetaRouter__factory.connect(
    zetaChain.addressOf(routed ? "ZetaRouter" : "ZetaGateway"),
    zetaChain.signer(),
  );
  const gateway = types.ZetaReceiver__factory.connect(
    hub.addressOf(routed ? "ZetaReceiver" : "ZetaGateway"),
    hub.signer(),
  );
  const endpoint = types.ProcessorEndpoint__factory.connect(devnet.deployment.address, hub.signer());
  const listed = await endpoint.listedTokens();
  const chainOf = (asset) => devnet.chains.find(({ chainId }) => Number(chainId) === asset.chainId);
  const demoOf = (chain) => relayer.asset(chain.chainId, chain.addressOf("DemoToken"));
  const userOf = (asset, sender) => ({ origin: BigInt(asset.chainId), sender: sender.toLowerCase(), asset });
  const gasAssetOf = (user) => relayer.asset(user.origin);

  /** The ZRC-20 that a user's deposit is forwarded as, or held as where ZetaChain is the hub. */
  const hubAssetOf = ({ asset }) => {
    if (!routed) return asset;
    return /^(ETH|SOL)/.test(asset.symbol) ? relayer.asset(hub.chainId) : demoOf(hub);
  };
  const hubTokenOf = (user) => hubAssetOf(user)[routed ? "token" : "address"];
  const shortIdOf = (user) => BigInt(listed.indexOf(hubTokenOf(user)));

  /** Starts a transfer on the user's chain. Without a command it is a plain deposit to `receiver`. */
  async function start(user, command, amount = 0n, { asset = user.asset, receiver = app.target, ...options } = {}) {
    const message = typeof command === "object" ? encodeCommand(command) : command;
    options = { callOnRevert: false, abortAddress: await app.accountOf(user), onRevertGasLimit: 0n, ...options };
    const chain = chainOf(asset);
    if (chain === undefined)
      return relayer.inject({ asset, amount, sender: user.sender, receiver, message, ...options });

    const from = getAddress(user.sender);
    const origin = new Contract(ZETA.gateway, ARTIFACTS.gatewayEvm.abi, chain.signer(from));
    const refund = { revertAddress: ZeroAddress, revertMessage: "0x", ...options };
    const [name, payload] = message === undefined ? ["deposit", []] : ["depositAndCall", [message]];
    const rest = `${message === undefined ? "" : "bytes,"}(address,bool,address,bytes,uint256))`;
    const gasLimit = 500_000;
    if (amount === 0n) return origin.getFunction("call")(receiver, message, refund, { gasLimit });
    if (asset.token === ETH) {
      return origin[`${name}(address,${rest}`](receiver, ...payload, refund, { value: amount, gasLimit });
    }
    await erc20(chain, asset.token, from).approve(ZETA.gateway, amount, { gasLimit });
    return origin[`${name}(address,uint256,address,${rest}`](receiver, amount, asset.token, ...payload, refund, {
      gasLimit,
    });
  }

  /** Starts a command that carries no deposit, with the gas coin that pays for its way to the hub. */
  function order(user, command) {
    const asset = gasAssetOf(user);
    const forwarded = routed && !command.inTransit;
    const value = forwarded && command.operation === "request" ? DEMO_MIN_FEE : 0n;
    return start(user, { value, ...command }, forwarded ? worth(asset, 2) : 0n, { asset });
  }

  /** Has a stranger, who buys the gas coin's ZRC-20 first, start the withdrawal of a user's own asset. */
  async function withdrawFor(user, asset = user.asset) {
    const [stranger, gas] = [zetaChain.signer(9), gasAssetOf(user)];
    const fee = asset.gasLimit * gas.gasPrice;
    relayer.inject({ asset: gas, amount: fee, sender: stranger.address, receiver: stranger.address });
    await relayer.relay();
    await erc20(zetaChain, gas.address, 9).approve(app, fee);
    return app.connect(stranger).sendHome(user, asset.address);
  }

  /** Carries the one transfer that is under way, by one leg. */
  async function step(gas) {
    const transfers = await relayer.take();
    if (transfers.length !== 1) throw new Error(`${transfers.length} transfers are under way.`);
    return relayer.carry(transfers[0], gas);
  }

  function receiptOf({ transfer, status, transactionHash }) {
    const onZetaChain = status === "aborted" || transfer.outgoing === (status === "reverted");
    return (onZetaChain ? zetaChain : chainOf(transfer.asset)).provider.getTransactionReceipt(transactionHash);
  }

  /** Why the command of a delivered transfer failed, if it did. */
  async function failureOf(conclusion) {
    if (conclusion.status !== "delivered") throw new Error(`It was ${conclusion.status}: ${conclusion.reason}`);
    const events = (await receiptOf(conclusion)).logs.map((log) => hostAbi.parseLog(log));
    return decodeError(events.find((event) => event?.name === "CommandFailed")?.args.reason);
  }

  return {
    ...{ devnet, hub, zetaChain, relayer, routed, app, gateway, endpoint },
    ...{ chainOf, demoOf, userOf, gasAssetOf, hubAssetOf, hubTokenOf, shortIdOf },
    ...{ start, order, withdrawFor, step, receiptOf, failureOf },
    users: {
      "an EVM user's ETH": userOf(relayer.asset(remote.chainId), remote.accounts[1]),
      "an EVM user's token": userOf(demoOf(remote), remote.accounts[1]),
      bitcoin: userOf(relayer.asset(CHAIN_IDS.bitcoin), text("bcrt1qw508d6qejxtdg4y5r3zarvary0c5xw7kygt080")),
      SOL: userOf(relayer.asset(CHAIN_IDS.solana), text("9WzDXwBbmkg8ZTbNMqUxvQRAyrZzDsGYdLVL9zYtAWWM")),
    },
    uniswap: new Contract(ZETA.uniswapRouter, ARTIFACTS.uniswapRouter.abi, zetaChain.provider),
    /** What a user's account on ZetaChain holds of a ZRC-20. */
    onZetaChain: async (user, asset = user.asset) => balanceOn(zetaChain, asset.address, await app.accountOf(user)),

    depositOf: (user, fields = {}) => ({
      operation: "deposit",
      applicationId: 1n,
      token: shortIdOf(user),
      feeLimit: worth(hubAssetOf(user), 1),
      minAmountOut: 1n,
      ...fields,
    }),
    sendHomeOf: (user, fields = {}) => ({
      operation: "sendHome",
      token: shortIdOf(user),
      minAmountOut: 1n,
      data: user.asset.address,
      ...fields,
    }),
  };
}
