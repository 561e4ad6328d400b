// Wallets as a page meets them: EIP-1193 providers in front of a local chain, each with the habits of a real kind.
import entryPointArtifact from "@account-abstraction/contracts/artifacts/EntryPoint.json";
import accountArtifact from "@account-abstraction/contracts/artifacts/SimpleAccount.json";
import factoryArtifact from "@account-abstraction/contracts/artifacts/SimpleAccountFactory.json";
import delegateArtifact from "@account-abstraction/contracts/artifacts/Simple7702Account.json";
import {
  ContractFactory,
  Interface,
  Wallet,
  ZeroHash,
  concat,
  parseEther,
  parseUnits,
  toBeHex,
  toQuantity,
} from "ethers";
import hre from "hardhat";
import { delegate } from "./administration";

export const rpcError = (code, message) => Object.assign(new Error(message), { code });

const chain = hre.network.provider;
const fees = (gwei) => ({ maxFeePerGas: parseUnits(gwei, "gwei"), maxPriorityFeePerGas: parseUnits(gwei, "gwei") });

/** It signs what it is asked to, with a nonce of its own choosing. */
export class PlainWallet {
  /** The methods that it was asked for. */
  asked = [];

  /** @param on By default Hardhat's chain, or else one of the devnet's. */
  constructor(readonly on = { provider: hre.ethers.provider, rpc: chain }) {
    this.key = Wallet.createRandom().connect(on.provider);
    this.address = this.key.address;
  }

  async open() {
    await this.fund(this.address);
    return this;
  }

  fund(address) {
    return this.on.rpc.send("hardhat_setBalance", [address, toQuantity(parseEther("10"))]);
  }

  async deploy({ abi, bytecode }, ...args) {
    return new ContractFactory(abi, bytecode, await this.on.provider.getSigner(0)).deploy(...args);
  }

  async request({ method, params }) {
    this.asked.push(method);
    if (method === "eth_accounts") return [this.address.toLowerCase()];
    if (method === "eth_signTypedData_v4") return this.sign(JSON.parse(params[1]));
    if (method !== "eth_sendTransaction") return this.read({ method, params });
    const { to, data, value = 0n, gas } = params[0];
    return this.send({ to, data, value, gasLimit: gas });
  }

  read(call) {
    return this.on.rpc.request(call);
  }

  async send(call) {
    return (await this.key.sendTransaction(call)).hash;
  }

  sign({ domain, types, message }) {
    delete types.EIP712Domain;
    return this.key.signTypedData(domain, types, message);
  }
}

/** It has another transaction under way, so it takes a later nonce. Then its user replaces ours with `replacement`. */
export class ImpatientWallet extends PlainWallet {
  replacement = (call) => call;
  /** As on a chain whose nodes do not show their pool. */
  hidesPool = false;
  #replace = undefined;

  async send(call) {
    const nonce = (await this.key.getNonce()) + 1;
    await chain.send("evm_setAutomine", [false]);
    await this.key.sendTransaction({ to: `0x${"34".repeat(20)}`, nonce: nonce - 1, ...fees("2") });
    let looks = 0;
    this.#replace = async () => {
      if (++looks < 2) return;
      this.#replace = undefined;
      await this.key.sendTransaction({ gasLimit: 30_000, ...this.replacement(call), nonce, ...fees("4") });
      await chain.send("evm_mine");
      await chain.send("evm_setAutomine", [true]);
    };
    return super.send({ ...call, nonce, ...fees("2") });
  }

  async read(call) {
    if (call.method === "eth_getTransactionReceipt") await this.#replace?.();
    const answer = await super.read(call);
    return this.hidesPool && call.method === "eth_getTransactionByHash" && !answer?.blockNumber ? null : answer;
  }

  cancels() {
    this.replacement = () => ({ to: this.address });
  }
}

/** Its signatures have a `v` of 0 or 1, and its refusals come under the code of any internal error. */
export class HardwareWallet extends PlainWallet {
  refusal = undefined;

  request(call) {
    const isRefused = this.refusal !== undefined && /^eth_(send|sign)/.test(call.method);
    if (!isRefused) return super.request(call);
    this.asked.push(call.method);
    return Promise.reject(rpcError(-32603, this.refusal));
  }

  async sign(data) {
    const signature = await super.sign(data);
    return signature.slice(0, -2) + (signature.endsWith("1b") ? "00" : "01");
  }
}

/** It delegates by EIP-7702. As geth does for a while, its node refuses the transactions that follow one of its own. */
export class DelegatedWallet extends PlainWallet {
  refusalsAfterEach = 1;
  #refusals = 0;

  async open() {
    await delegate(this.on, this.key, (await this.deploy(delegateArtifact)).target);
    return super.open();
  }

  async send(call) {
    if (this.#refusals-- > 0) throw rpcError(-32000, "in-flight transaction limit reached for delegated accounts");
    this.#refusals = this.refusalsAfterEach;
    return super.send(call);
  }
}

const halves = (high, low) => concat([toBeHex(high, 16), toBeHex(low, 16)]);

/** An ERC-4337 account on the real EntryPoint. It answers with the hash of a bundle in which a neighbour comes first. */
export class SmartWallet extends PlainWallet {
  neighbour = undefined;
  /** The neighbour's call, given ours. By default it is the same. */
  neighboursCall = (call) => call;
  /** In place of the gas that the call was given. */
  callGas = undefined;

  async open() {
    const entryPoint = await this.deploy(entryPointArtifact);
    const factory = await this.deploy(factoryArtifact, entryPoint);
    this.neighbour = new SmartWallet(this.on);
    for (const wallet of [this, this.neighbour]) {
      const address = await factory.getFunction("getAddress")(wallet.key.address, 0);
      Object.assign(wallet, { entryPoint, address });
      await this.fund(address);
      const initCode = concat([
        factory.target,
        factory.interface.encodeFunctionData("createAccount", [wallet.key.address, 0]),
      ]);
      await this.bundle([await wallet.operation({ to: address, value: 0n, gasLimit: 100_000 }, { initCode })]);
    }
    return this;
  }

  async send(call) {
    return this.bundle([await this.neighbour.operation(this.neighboursCall(call)), await this.operation(call)]);
  }

  async bundle(operations) {
    return (await this.entryPoint.handleOps(operations, `0x${"56".repeat(20)}`, { gasLimit: 5_000_000 })).hash;
  }

  async operation({ to, value = 0n, data = "0x", gasLimit }, { initCode = "0x", ahead = 0n } = {}) {
    const operation = {
      sender: this.address,
      nonce: (await this.entryPoint.getNonce(this.address, 0)) + ahead,
      initCode,
      callData: new Interface(accountArtifact.abi).encodeFunctionData("execute", [to, value, data]),
      accountGasLimits: halves(500_000, this.callGas ?? gasLimit),
      preVerificationGas: 50_000,
      gasFees: halves(parseUnits("2", "gwei"), parseUnits("2", "gwei")),
      paymasterAndData: "0x",
      signature: ZeroHash,
    };
    return {
      ...operation,
      signature: this.key.signingKey.sign(await this.entryPoint.getUserOpHash(operation)).serialized,
    };
  }
}
