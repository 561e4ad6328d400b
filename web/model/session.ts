import { JsonRpcSigner, getAddress } from "ethers";
import { createStore, delMany, get, set } from "idb-keyval";
import { answerOf } from "../../src/chain/failures";
import { EndpointClient, type Progress, type StateCache, type TokenInfo } from "../../src/client";
import { unknownToken } from "../../src/client/tokens";
import { UserError } from "../../src/errors";
import type { Code, Confidential } from "../../src/protocol/manifest";
import { type Reach, ask, connect, requireChain } from "./node";
import type { Remote } from "./remote";
import type { Settings } from "./settings";
import { checkSnapshot } from "./snapshots";
import type { Wallet } from "./wallets";

export interface Opening extends Settings, Omit<Reach, "rpc"> {
  /** A file that the user loaded. */
  snapshot?: Uint8Array;
  onProgress: Progress;
  onNotice: (text: string) => void;
}

/** One application, as the page has it open. */
export interface Site {
  applicationId: bigint;
  /** Its chain, endpoint and number, under which things are stored. */
  place: string;
  service?: string;
  /** It has no signer, so reading never asks a wallet for anything. */
  hub: EndpointClient;
  wallet?: Wallet;
  /** Who can sign: the wallet's account, or those of a local node. */
  accounts: string[];
  isLocal: boolean;
  /** As it was registered, or `undefined` if the node has lost that. */
  code?: Code;
  /** Whether the registration shows that no other can take its place. */
  isCodeFixed: boolean;
  isLedger?: boolean;
  takesMessages?: boolean;
  hasManifest: boolean;
  confidential?: Confidential;
  /** By account. They stay in memory. */
  viewingKeys: Map<string, { key: string; isFromWallet: boolean }>;
}

/** A site with the account that is shown, and the one that signs. */
export interface Session extends Site {
  account?: string;
  signer?: string;
  sender?: EndpointClient;
  /** Whether the two are the same. */
  isOwn: boolean;
  /** Set if the account that is shown is a remote one, and was looked up. */
  remote?: Remote;
}

const REGISTRATION_PAGES = 50;

/** Opened on first use: a browser that has no storage throws, and the client then does without. */
let store: ReturnType<typeof createStore> | undefined;
const storage = (): typeof store => (store ??= createStore("processor-endpoint", "cache"));
const cache: StateCache = {
  get: (key) => get<string>(key, storage()),
  set: (key, text) => set(key, text, storage()),
  getBytes: (key) => get<Uint8Array[]>(`${key}-bytes`, storage()),
  setBytes: (key, chunks) => set(`${key}-bytes`, [...chunks], storage()),
  delete: (key) => delMany([key, `${key}-bytes`], storage()),
};

export async function openSite(opening: Opening): Promise<Site> {
  const {
    endpoint: address,
    applicationId,
    startBlock,
    rpc,
    service,
    wallet,
    snapshot,
    onProgress,
    onNotice,
  } = opening;
  const provider = connect(opening);
  const granted = wallet && (await ask<string[]>(wallet, "eth_requestAccounts"));
  if (wallet && rpc === undefined) await requireChain(wallet, opening.chainId);
  const { chainId } = await provider.getNetwork();
  if (chainId !== (opening.chainId ?? chainId)) {
    const cause = `The RPC address serves chain ${chainId}, and the endpoint is on chain ${opening.chainId}.`;
    throw new UserError(cause, "Give an RPC address of that chain.");
  }

  const viewingKeys: Site["viewingKeys"] = new Map();
  const viewingKey = (_: bigint, account: string): string | undefined => viewingKeys.get(account)?.key;
  const options = { cache, service, snapshot, viewingKey, onProgress, onNotice };
  const hub = new EndpointClient({ address, chainId, startBlock }, provider, options);
  if ((await answerOf(hub.endpoint.applicationCount())) === undefined) {
    const cause = `There is no endpoint at ${address} on chain ${chainId}.`;
    throw new UserError(cause, `Check the address, and the network of your ${rpc ? "RPC address" : "wallet"}.`);
  }
  await hub.application(applicationId);
  const latest = await provider.getBlockNumber();
  if (startBlock > latest) {
    const cause = `The first block is ${startBlock}, and the chain has only reached block ${latest}.`;
    throw new UserError(cause, "Clear it under More settings, or give one from before the endpoint's creation.");
  }
  // A false snapshot is refused here, and not by every part of the page.
  if (snapshot !== undefined) await checkSnapshot(hub, applicationId, snapshot);

  const { isLocal } = provider;
  const unlocked = async (): Promise<unknown> => (isLocal ? provider.send("eth_accounts", []).catch(() => []) : []);
  const accounts = (granted?.slice(0, 1) ?? ((await unlocked()) as string[])).map(getAddress);
  const description = await hub.describe(applicationId, { maxPages: REGISTRATION_PAGES });
  const { code, manifest, confidential, isLedger, takesMessages } = description;
  const described = {
    ...{ code, isLedger, takesMessages },
    isCodeFixed: manifest === false || (manifest !== undefined && manifest.upgradeDelay === undefined),
    hasManifest: Boolean(manifest),
    confidential: confidential || undefined,
  };
  const place = [chainId, address, applicationId].join(" ");
  return { applicationId, place, service, hub, wallet, accounts, isLocal, ...described, viewingKeys };
}

export function sessionOf(site: Site, signer?: string, account = signer, found?: Remote): Session {
  const sender = signer === undefined ? undefined : site.hub.connect(new JsonRpcSigner(site.hub.provider, signer));
  const remote = found?.account === account ? found : undefined;
  return { ...site, account, signer, sender, isOwn: signer !== undefined && account === signer, remote };
}

export const isLocked = ({ confidential, account, viewingKeys }: Session): boolean =>
  confidential !== undefined && !viewingKeys.has(account ?? "");

/** For the tokens that a service names, in lower case. Only those that the endpoint lists are looked up. */
export async function tokenFinder({ hub }: Site): Promise<(address: string) => TokenInfo> {
  const listed = await hub.listedTokens();
  return (address) =>
    listed.find((token) => token.address.toLowerCase() === address) ?? unknownToken(getAddress(address));
}

export function senderOf({ sender }: Session): EndpointClient {
  if (sender !== undefined) return sender;
  throw new UserError("No wallet is connected.", "Press Change, and pick one. It needs ETH for the gas.");
}
