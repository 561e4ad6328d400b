import { MaxUint256 } from "ethers";
import { OddToken__factory, PlainToken__factory } from "../../src/typechain";

/** OddToken's enums. */
export const Answer = { Normal: 0, Nothing: 1, False: 2 };
export const Reading = { Normal: 0, Reverts: 1, BurnsGas: 2, ReturnsNothing: 3 };

export const FUNDING = 10n ** 24n;

/** Lists a token that has `mint`. Admin, Alice, Bob and Carol each get FUNDING and approve the endpoint. */
export async function listToken(hub, token) {
  await hub.endpoint.setTokenAllowed(token, true);
  for (const user of [hub.admin, hub.alice, hub.bob, hub.carol]) {
    await token.mint(user, FUNDING);
    await token.connect(user).approve(hub.endpoint, MaxUint256);
  }
  return token;
}

export const listOddToken = async (hub) => listToken(hub, await new OddToken__factory(hub.admin).deploy());

export const listPlainToken = async (hub, symbol = "PLAIN") =>
  listToken(hub, await new PlainToken__factory(hub.admin).deploy(symbol));
