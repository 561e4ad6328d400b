import { Contract, Signature, type TypedDataDomain, TypedDataEncoder } from "ethers";
import { NO_PERMIT } from "../protocol/typed-data";
import type { Permit } from "../protocol/types";
import { ERC20Permit__factory, IERC20__factory } from "../typechain";
import type { Connection } from "./connection";
import { NodeError, answerOf, isDeclined } from "../chain/failures";
import { withFate } from "../chain/fate";
import { explainError } from "./explain";
import { UserError } from "../errors";
import { signTyped } from "../protocol/signing";

export interface Spending {
  tokenAddress: string;
  spender: string;
  amount: bigint;
}

/** How a spender came to be allowed: it was already, or by a permit still to be used, or by a transaction. */
export interface Authorization {
  method: "none" | "permit" | "approval";
  permit: Permit;
}

const PERMIT_TYPES = {
  Permit: [
    { name: "owner", type: "address" },
    { name: "spender", type: "address" },
    { name: "value", type: "uint256" },
    { name: "nonce", type: "uint256" },
    { name: "deadline", type: "uint256" },
  ],
};

const KEY_SIGNATURE = /^0x[0-9a-f]{64}[0-7][0-9a-f]{63}1[bc]$/i;

/** Lets `spender` take the amount, with no transaction if the allowance or a permit will do. */
export async function authorize(connection: Connection, spending: Spending, deadline: bigint): Promise<Authorization> {
  if ((await allowanceOf(connection, spending)) >= spending.amount) return { method: "none", permit: NO_PERMIT };
  const permit = await signPermit(connection, spending, deadline);
  if (permit !== undefined) return { method: "permit", permit };
  await approve(connection, spending);
  return { method: "approval", permit: NO_PERMIT };
}

/** Approves exactly the amount, unless the allowance covers it. */
export async function approve(connection: Connection, spending: Spending): Promise<void> {
  const { tokenAddress, spender, amount } = spending;
  const allowance = await allowanceOf(connection, spending);
  if (allowance >= amount) return;

  const token = IERC20__factory.connect(tokenAddress, connection.provider);
  if (allowance > 0n) {
    // USDT and its kind change an allowance only from or to zero. A raw call, since they also return nothing.
    const from = await connection.signer.getAddress();
    const answer = await answerOf(
      connection.provider.call(await token.approve.populateTransaction(spender, amount, { from })),
    );
    if (answer === undefined || /^0x0+$/.test(answer)) {
      await connection.send(token.approve.populateTransaction(spender, 0n), tokenAddress);
    }
  }
  await connection.send(token.approve.populateTransaction(spender, amount), tokenAddress);
}

async function allowanceOf({ provider, signer }: Connection, { tokenAddress, spender }: Spending): Promise<bigint> {
  return IERC20__factory.connect(tokenAddress, provider).allowance(await signer.getAddress(), spender);
}

/** A permit that the token was seen to accept, or `undefined` if it has no working EIP-2612 or the wallet gives none. */
async function signPermit(connection: Connection, spending: Spending, deadline: bigint): Promise<Permit | undefined> {
  const { tokenAddress, spender, amount } = spending;
  const token = ERC20Permit__factory.connect(tokenAddress, connection.provider);
  const owner = await connection.signer.getAddress();
  const nonce = await answerOf(token.nonces(owner));
  const domain = nonce === undefined ? undefined : await permitDomain(connection, tokenAddress);
  if (domain === undefined) return undefined;

  const message = { owner, spender, value: amount, nonce, deadline };
  const signature = await signTyped(connection.signer, domain, PERMIT_TYPES, message).catch(async (error: unknown) => {
    // A person who has said no is not asked again. A wallet that merely cannot sign typed data can still approve.
    if (isDeclined(error)) throw withFate(await explainError(error), "notSent");
    if (error instanceof UserError && !(error instanceof NodeError)) throw error;
    return "";
  });
  // A contract wallet's signature has no place in a permit.
  if (!KEY_SIGNATURE.test(signature)) return undefined;
  const { v, r, s } = Signature.from(signature);

  const accepts = async (value: bigint): Promise<boolean> => {
    const call = await token.permit.populateTransaction(owner, spender, value, deadline, v, r, s);
    return (await answerOf(connection.provider.call(call))) !== undefined;
  };
  // A token whose fallback swallows any call would also accept the signature for another amount.
  return (await accepts(amount)) && !(await accepts(amount + 1n)) ? { deadline, v, r, s } : undefined;
}

/** Few tokens publish their whole domain, so the likely ones are held against the separator. */
async function permitDomain({ provider }: Connection, address: string): Promise<TypedDataDomain | undefined> {
  const token = ERC20Permit__factory.connect(address, provider);
  const versioned = new Contract(address, ["function version() view returns (string)"], provider);
  const [separator, published, name, version, { chainId }] = await Promise.all([
    answerOf(token.DOMAIN_SEPARATOR()),
    answerOf(token.eip712Domain()),
    answerOf(token.name()),
    answerOf(versioned.version() as Promise<string>),
    provider.getNetwork(),
  ]);
  return [published?.version, version, "1", "2", undefined]
    .map((version) => ({ name: published?.name ?? name, version, chainId, verifyingContract: address }))
    .find((domain) => TypedDataEncoder.hashDomain(domain) === separator);
}
