// What an account's user can set, so that their funds outlast the bridge.
import { ZeroAddress, getAddress } from "ethers";
import { answerOf } from "../../chain/failures";
import type { HubConnection } from "../../client/hub";
import { requireRecipient } from "../../client/recipients";
import { chainTime } from "../../client/submit";
import { UserError, coded } from "../../errors";
import type { IGateway } from "../../typechain";
import type { Command } from "./commands";
import type { Delivery } from "./delivery";

type Gateway = { hub: HubConnection; address: string; contract: IGateway };
type User = Parameters<IGateway["controlOf"]>[0];

/** Who can command a remote account beside its bridge, and whether strangers can send its funds home. */
export interface Control {
  /** On the hub. Zero if there is none. */
  recoveryAddress: string;
  /** Whether the user has stopped strangers' trips home, and whether the pauser has for every account. */
  tripsStopped: boolean;
  tripsPaused: boolean;
  /** Of the next signed command. */
  nonce: bigint;
  /** Of the last command that named a recovery address. */
  sequence: bigint;
}

/** `undefined` if the gateway has the code of release 2 or before, which only its bridge can command. */
export async function controlOf({ contract }: Gateway, user: User): Promise<Control | undefined> {
  const stored = await answerOf(contract.controlOf(user));
  if (stored === undefined) return undefined;
  const { recoveryAddress, tripsStopped, nonce, sequence } = stored;
  return { recoveryAddress, tripsStopped, tripsPaused: await contract.tripsPaused(), nonce, sequence };
}

export async function requireControl(gateway: Gateway, user: User): Promise<Control> {
  const control = await controlOf(gateway, user);
  if (control === undefined) throw needsUpgrade(gateway.address);
  return control;
}

export const needsUpgrade = (gateway: string): UserError =>
  new UserError(
    `The gateway ${gateway} has older code, with no signed commands, recovery addresses or stop to trips home.`,
    coded("oldGateway", "Ask its operator to upgrade it. The funds stay in their accounts meanwhile."),
  );

/** Names an address on the hub that can command the account. Address zero takes the present one away. */
export async function recoveryCommand(gateway: Gateway, user: User, address: string): Promise<Command> {
  const { hub } = gateway;
  const [{ sequence: last }, data] = [await requireControl(gateway, user), getAddress(address)];
  if (data !== ZeroAddress && (await requireRecipient(hub, data)) === "remoteAccount") {
    throw new UserError(`${data} is a remote account, and so could give no command.`, "Name a wallet on the hub.");
  }
  // The time orders even two messages that are under way at once.
  const now = await chainTime(hub);
  return { operation: "nameRecovery", sequence: now > last ? now : last + 1n, data };
}

/** Sentences about an account's way out, for a statement. */
export function controlInWords({ recoveryAddress, tripsStopped, tripsPaused }: Control): string[] {
  const stopper = tripsStopped ? "Its user has" : tripsPaused && "The operator has";
  return [
    recoveryAddress === ZeroAddress
      ? "It has no recovery address."
      : `Its recovery address on the hub is ${recoveryAddress}.`,
    ...(stopper ? [`${stopper} stopped strangers from sending its funds home.`] : []),
  ];
}

/** What a delivery set, if it set anything. */
export function settingInWords({ account, recoveryAddress, tripsStopped }: Delivery): string | undefined {
  if (tripsStopped !== undefined)
    return `Strangers ${tripsStopped ? "cannot" : "can"} now send the funds of ${account} home.`;
  if (recoveryAddress === ZeroAddress) return `${account} now has no recovery address.`;
  return recoveryAddress && `${recoveryAddress} on the hub can now command ${account}.`;
}
