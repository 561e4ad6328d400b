// Has a gateway run a command on the hub, with no bridge.
import {
  type Log,
  type Signer,
  type TransactionRequest,
  TypedDataEncoder,
  dataLength,
  getAddress,
  keccak256,
  zeroPadValue,
} from "ethers";
import { NoEffectError } from "../../client/connection";
import { chainTime } from "../../client/submit";
import { UserError, coded } from "../../errors";
import { keySignature } from "../../protocol/signing";
import { fields } from "../../protocol/typed-data";
import { type Command, encodeCommand } from "./commands";
import { requireControl } from "./control";
import { type Delivery, readDelivery } from "./delivery";
import type { GatewayClient, RemoteUser } from "./gateway";

export type KeyWallet = Pick<Signer, "getAddress" | "signTypedData">;

// Version 1, as contracts/gateways/HubCommands.sol hashes it.
const TYPES = {
  RemoteCommand: fields({
    warning: "string",
    origin: "uint256",
    account: "address",
    command: "bytes",
    nonce: "uint256",
    deadline: "uint256",
  }),
};
const WARNING = "This can spend or give away all that your remote account has.";

/** Time enough for a wallet's second prompt, and for a hub that is slow. */
const LIFETIME = 3_600n;

const NO_GAS = coded("noHubGas", "Fund that account on the hub, or have another send what you sign.");

/** Whether an EVM address is the user's own, in the 20 or 32 bytes of their bridge. */
export const isUsersAddress = ({ sender }: RemoteUser, address: string): boolean =>
  [20, 32].includes(dataLength(sender)) && zeroPadValue(sender, 32) === zeroPadValue(address, 32);

/** The transaction that anyone can send to run a command, for an hour and once. */
export async function signCommand(
  gateway: GatewayClient,
  user: RemoteUser,
  command: Command,
  wallet: KeyWallet,
): Promise<TransactionRequest> {
  const { hub, address: verifyingContract, contract } = gateway;
  const [{ nonce }, account] = await Promise.all([requireControl(gateway, user), gateway.accountOf(user)]);
  const [message, deadline] = [encodeCommand(command), (await chainTime(hub)) + LIFETIME];
  const { chainId } = hub.deployment;
  const domain = { name: "ProcessorEndpointGateway", version: "1", chainId, verifyingContract };
  const value = { warning: WARNING, origin: user.origin, account, command: message, nonce, deadline };

  const [signed, address] = [await wallet.signTypedData(domain, TYPES, value), await wallet.getAddress()];
  const signature = keySignature(signed, TypedDataEncoder.hash(domain, TYPES, value), address);
  if (signature === undefined) {
    throw new UserError(
      `The wallet of ${address} does not sign with that address's own key, and only a key counts.`,
      "A contract wallet's account is commanded by its recovery address.",
    );
  }
  return contract.runSigned.populateTransaction(user, message, nonce, deadline, signature, { value: command.value });
}

/** Sends a command from the gateway's client: signed by `wallet`, or with none as the account's recovery address. */
export async function runOnHub(
  gateway: GatewayClient,
  user: RemoteUser,
  command: Command,
  wallet?: KeyWallet,
): Promise<Delivery> {
  const { hub, address, contract } = gateway;
  const message = encodeCommand(command);
  await hub.requireCoin(command.value ?? 0n, NO_GAS);
  const call = wallet
    ? Promise.resolve(await signCommand(gateway, user, command, wallet))
    : contract.runAsRecovery.populateTransaction(user, message, { value: command.value });

  const topics = contract.interface.encodeFilterTopics("RanOnHub", [await gateway.accountOf(user)]);
  const isProof = (log: Log): boolean =>
    log.address === getAddress(address) &&
    topics.every((topic, i) => log.topics[i] === topic) &&
    log.data === keccak256(message);
  const receipt = await hub.send(call, typeof command.token === "string" ? command.token : undefined);
  const end = receipt.logs.find(isProof);
  const delivery = end && (await readDelivery(hub, address, receipt, end.index));
  if (delivery === undefined) throw new NoEffectError(receipt.hash);
  return delivery;
}
