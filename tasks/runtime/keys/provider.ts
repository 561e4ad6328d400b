import { ZeroAddress } from "ethers";
import { ProviderWrapper } from "hardhat/plugins";
import type { EIP1193Provider, HardhatConfig, HttpNetworkConfig, RequestArguments } from "hardhat/types";
import { SignerError } from "../../../src/chain/failures";
import { hasPluginProviders, signLocally } from "../../../src/devnet/hardhat-internals";
import { Keyring } from "./keyring";
import { Keystore } from "./keystore";
import { RemoteSigner, type RpcTransaction } from "./remote-signer";

/** A parameter of `eth_accounts` that asks for the addresses that are known without a passphrase. */
export const WITHOUT_UNLOCKING = "withoutUnlocking";

/** Where each method that signs has its account. */
const SIGNER_OF: Partial<Record<string, (params: unknown[]) => unknown>> = {
  eth_sendTransaction: ([transaction]) => (transaction as RpcTransaction | undefined)?.from,
  eth_signTypedData_v4: ([address]) => address,
  eth_sign: ([address]) => address,
  personal_sign: ([, address]) => address,
};

/** Gives a network whose keys are variables its accounts, unless Hardhat can do that alone. */
export function withKeys(node: EIP1193Provider, config: HardhatConfig, name: string): EIP1193Provider {
  const keyring = Keyring.of(config, name);
  if (!keyring || (keyring.accounts.every((account) => "privateKey" in account) && !hasPluginProviders())) return node;
  // Hardhat reads these two once the extenders have run. Its layer for `accounts` would hide every signer below it.
  const network = config.networks[name] as HttpNetworkConfig;
  network.accounts = "remote";
  // With no default sender it would ask for the accounts before a mere call, and so for a passphrase.
  if (keyring.nameless.length > 0) network.from ??= keyring.accounts[0].address ?? ZeroAddress;
  return new KeysProvider(node, keyring);
}

/** The lowest layer of a provider. Other plugins' signers lie above it, and the node's own accounts stay out of reach. */
class KeysProvider extends ProviderWrapper {
  constructor(
    node: EIP1193Provider,
    private readonly keyring: Keyring,
  ) {
    super(node);
  }

  async request(call: RequestArguments): Promise<unknown> {
    const { method } = call;
    const { keyring, _wrappedProvider: node } = this;
    if (method === "eth_accounts" || method === "eth_requestAccounts") {
      // A script picks its accounts by their places in this list, so it must get them all.
      if (this._getParams(call)[0] !== WITHOUT_UNLOCKING) keyring.unlockNameless();
      return keyring.addresses.map((address) => address.toLowerCase());
    }
    const signerOf = SIGNER_OF[method];
    if (signerOf === undefined) return node.request(call);

    const params: unknown[] = this._getParams(call);
    const address = String(signerOf(params));
    const account = keyring.find(address);
    if (account === undefined) {
      keyring.requireReadable();
      throw new SignerError(
        `This network has no key for ${address}.`,
        "Pick one of its accounts, or add the key to .env.",
      );
    }
    if (!(account instanceof RemoteSigner)) {
      return signLocally(node, (account instanceof Keystore ? account.unlock() : account).privateKey, call);
    }
    const [first, second] = params;
    if (method === "eth_sendTransaction") return account.send(await this.complete(first as RpcTransaction), node);
    if (method !== "eth_signTypedData_v4") return account.signMessage(String(method === "eth_sign" ? second : first));
    return account.signTypedData(typeof second === "string" ? second : JSON.stringify(second));
  }

  /** Hardhat has added the gas and its price. */
  private async complete(transaction: RpcTransaction): Promise<RpcTransaction> {
    const ask = (method: string, ...params: unknown[]): Promise<string> =>
      this._wrappedProvider.request({ method, params }) as Promise<string>;
    const nonce = transaction.nonce ?? (await ask("eth_getTransactionCount", transaction.from, "pending"));
    return { ...transaction, nonce, chainId: transaction.chainId ?? (await ask("eth_chainId")) };
  }
}
