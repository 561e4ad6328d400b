import { setBalance, setCode } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { MaxUint256, concat } from "ethers";
import { ETH, MAX_LIABILITIES } from "../../src/protocol/types";
import { HookToken__factory, TwoAddressToken__factory, WholeBalanceToken__factory } from "../../src/typechain";
import {
  Manner,
  deployPayee,
  endpointAbi,
  expectBooks,
  failed,
  fund,
  loadCore,
  owe,
  parked,
  paying,
  reverts,
} from "../helpers/core";
import { FEE, settle, settlement, submit } from "../helpers/requests";
import { Answer, FUNDING, Reading, listToken } from "../helpers/tokens";

describe("Known faults: tokens and payees", () => {
  describe("A taxed token delivers less than is booked, or starts to after listing", () => {
    it("reverts the deposit", async () => {
      const hub = await loadCore();
      await fund(hub, hub.ODD, 1_000n);
      await hub.odd.setTax(100);
      await reverts(submit(hub, hub.alice, { token: hub.ODD, amount: 100n }), "InexactTransfer", hub.ODD, 1_100, 1_099);
      await expectBooks(hub, hub.ODD, { custody: 1_000n });
    });

    it("reverts it even when a surplus would cover the tax", async () => {
      const hub = await loadCore();
      await hub.odd.mint(hub.endpoint, 50n);
      await hub.odd.setTax(100);
      await reverts(submit(hub, hub.alice, { token: hub.ODD, amount: 100n }), "InexactTransfer", hub.ODD, 150, 149);
    });

    it("reverts a deposit that delivers more, too", async () => {
      const hub = await loadCore();
      const token = await listToken(hub, await new HookToken__factory(hub.admin).deploy());
      await token.arm(token, token.interface.encodeFunctionData("mint", [hub.deployment.address, 1n]));
      await reverts(submit(hub, hub.alice, { token, amount: 100n }), "InexactTransfer", token, 100, 101);
    });
  });

  describe('A token reads the maximum amount as "my whole balance"', () => {
    it("credits nothing beyond what arrived", async () => {
      const hub = await loadCore();
      const token = await listToken(hub, await new WholeBalanceToken__factory(hub.admin).deploy());
      await reverts(submit(hub, hub.alice, { token, amount: MaxUint256 }), "DepositTooLarge", token, MaxUint256);
      for (const amount of [2n ** 96n - 1n, MAX_LIABILITIES]) {
        await reverts(submit(hub, hub.alice, { token, amount }), "InexactTransfer", token, amount, FUNDING);
      }
      await expectBooks(hub, token, {});
    });
  });

  describe("A token returns nothing, returns false, refuses zero transfers, or refuses a non-zero to non-zero approval", () => {
    const quirks = {
      "returns nothing": (odd) => odd.setAnswer(Answer.Nothing),
      "refuses zero transfers": (odd) => odd.setRefusesZero(true),
      "refuses a second approval": (odd) => odd.setRefusesReapproval(true),
    };
    for (const [quirk, switchOn] of Object.entries(quirks)) {
      it(`deposits, withdraws and claims a token that ${quirk}`, async () => {
        const hub = await loadCore();
        await switchOn(hub.odd);
        for (const amount of [100n, 20n]) {
          const request = await submit(hub, hub.alice, { token: hub.ODD, amount });
          await settle(hub, [paying(request, [hub.ODD, hub.bob, amount], [hub.ODD, hub.carol, 0n])]);
          await hub.endpoint.claim(hub.ODD, hub.bob);
          await hub.endpoint.claim(hub.ODD, hub.carol);
        }
        expect(await hub.odd.balanceOf(hub.bob)).to.equal(FUNDING + 120n);
        await expectBooks(hub, hub.ODD, {});
      });
    }

    it("books nothing for a token that returns false", async () => {
      const hub = await loadCore();
      await hub.odd.setAnswer(Answer.False);
      await reverts(submit(hub, hub.alice, { token: hub.ODD, amount: 100n }), "SafeERC20FailedOperation", hub.ODD);
      await expectBooks(hub, hub.ODD, {});
    });
  });

  describe("A token with two addresses is swept through the other one", () => {
    const arrangements = {
      "the second address is unknown": () => undefined,
      "both addresses are listed": (endpoint, _token, second) => endpoint.setTokenAllowed(second, true),
      "the token has been delisted": (endpoint, token) => endpoint.setTokenAllowed(token, false),
    };
    for (const [arrangement, arrange] of Object.entries(arrangements)) {
      it(`reverts the recovery when ${arrangement}`, async () => {
        const hub = await loadCore();
        const token = await listToken(hub, await new TwoAddressToken__factory(hub.admin).deploy());
        const second = await token.SECOND_ADDRESS();
        await fund(hub, token, 100n);
        await arrange(hub.endpoint, token, second);
        await reverts(hub.endpoint.recoverSurplus(second, hub.carol), "RecoveryMovedToken", token, 100, 0);
      });
    }
  });

  describe("A token or payee re-enters, or reads the books mid-transfer", () => {
    const REENTRY = endpointAbi.encodeErrorResult("ReentrancyGuardReentrantCall");

    /** Each transfer that hands control to a stranger: it returns the stranger, and the call that reaches them. */
    const transfers = {
      "a token deposit": async (hub) => {
        const token = await listToken(hub, await new HookToken__factory(hub.admin).deploy());
        return [token, () => submit(hub, hub.alice, { token, amount: 100n })];
      },
      "a token claim": async (hub) => {
        const token = await listToken(hub, await new HookToken__factory(hub.admin).deploy());
        await owe(hub, token.target, hub.bob, 100n);
        return [token, () => hub.endpoint.claim(token, hub.bob)];
      },
      "an ETH claim": async (hub) => {
        const payee = await deployPayee(hub, Manner.Accepts);
        await owe(hub, ETH, payee, 100n);
        return [payee, () => hub.endpoint.claim(ETH, payee)];
      },
      "a recovery": async (hub) => {
        const payee = await deployPayee(hub, Manner.Accepts);
        await setBalance(hub.deployment.address, 100n);
        return [payee, () => hub.endpoint.recoverSurplus(ETH, payee)];
      },
    };

    async function answerDuring(hub, transfer, dataFor) {
      const [stranger, run] = await transfers[transfer](hub);
      await stranger.arm(hub.endpoint, dataFor(stranger.target));
      await run();
      return stranger.answer();
    }

    for (const transfer of Object.keys(transfers)) {
      it(`reverts re-entry during ${transfer}`, async () => {
        const claim = (stranger) => endpointAbi.encodeFunctionData("claim", [ETH, stranger]);
        expect(await answerDuring(await loadCore(), transfer, claim)).to.equal(REENTRY);
      });
    }

    const movers = [
      "submitRequest",
      "submitRequestWithPermit",
      "submitSponsoredRequest",
      "stateUpdate",
      "cancel",
      "refund",
      "exit",
      "claimTo",
      "recoverSurplus",
    ];
    for (const name of movers) {
      it(`reverts re-entry into ${name}`, async () => {
        // Zeros decode as the arguments of any function, and the guard comes before every other check.
        const data = concat([endpointAbi.getFunction(name).selector, new Uint8Array(512)]);
        expect(await answerDuring(await loadCore(), "an ETH claim", () => data)).to.equal(REENTRY);
      });
    }

    // A claim is booked before the tokens leave, and a deposit before they arrive.
    for (const [transfer, seen] of [
      ["a token claim", [0n, 0n]],
      ["a token deposit", [0n, 100n]],
    ]) {
      it(`shows no false surplus during ${transfer}`, async () => {
        const solvency = (token) => endpointAbi.encodeFunctionData("solvency", [token]);
        const answer = await answerDuring(await loadCore(), transfer, solvency);
        expect(endpointAbi.decodeFunctionResult("solvency", answer)).to.deep.equal(seen);
      });
    }
  });

  describe("Extra ETH on a token deposit is stranded", () => {
    it("reverts the deposit", async () => {
      const { endpoint, PLAIN } = await loadCore();
      const value = FEE + 100n;
      await reverts(endpoint.submitRequest(1, PLAIN, 100n, FEE, "0x", { value }), "WrongValue", FEE, value);
    });
  });

  describe("A claim that cannot be paid is booked as paid", () => {
    it("reverts and stays owed while the token returns false, is paused or is short", async () => {
      const hub = await loadCore();
      const { endpoint, odd, bob } = hub;
      await owe(hub, hub.ODD, bob, 100n);
      await odd.setAnswer(Answer.False);
      await reverts(endpoint.claim(odd, bob), "SafeERC20FailedOperation", odd);
      await odd.setAnswer(Answer.Normal);
      await odd.setPaused(true);
      await expect(endpoint.claim(odd, bob)).to.be.revertedWithCustomError(odd, "Refused");
      await odd.setPaused(false);
      await odd.seize(endpoint, 1n);
      await expect(endpoint.claim(odd, bob))
        .to.be.revertedWithCustomError(odd, "ERC20InsufficientBalance")
        .withArgs(endpoint, 99, 100);
      await odd.mint(endpoint, 1n);
      await expect(await endpoint.claim(odd, bob)).to.changeTokenBalance(odd, bob, 100n);
    });

    it("reverts and stays owed when the token has lost its code", async () => {
      const hub = await loadCore();
      await owe(hub, hub.ODD, hub.bob, 100n);
      await setCode(hub.ODD, "0x");
      await reverts(hub.endpoint.claim(hub.ODD, hub.bob), "SafeERC20FailedOperation", hub.ODD);
      expect(await hub.endpoint.pendingClaims(hub.ODD, hub.bob)).to.equal(100n);
    });
  });

  describe("A blocklisted, reverting or gas-burning payee stops the queue", () => {
    for (const manner of ["Reverts", "BurnsGas"]) {
      it(`settles later requests and lets an ETH payee in mode ${manner} redirect`, async () => {
        const hub = await loadCore();
        const payee = await deployPayee(hub, Manner[manner]);
        await owe(hub, ETH, payee, 100n);
        await reverts(hub.endpoint.claim(ETH, payee), "EthTransferFailed", payee, 100);
        await fund(hub, ETH, 5n);
        await expectBooks(hub, ETH, { custody: 5n, claims: 2n * FEE + 100n });
        const redirect = endpointAbi.encodeFunctionData("claimTo", [ETH, hub.carol.address]);
        await expect(await payee.execute(hub.endpoint, redirect)).to.changeEtherBalance(hub.carol, 100n);
      });
    }

    it("settles later requests and lets a blocklisted sender redirect a refund", async () => {
      const hub = await loadCore();
      const { endpoint, odd, alice, carol, ODD } = hub;
      const first = await submit(hub, alice, { token: ODD, amount: 100n });
      const second = await submit(hub, hub.bob, { token: ODD, amount: 5n });
      await odd.setBlocked(alice, true);
      await settle(hub, [failed(first), settlement(second)]);
      await expect(endpoint.claim(ODD, alice)).to.be.revertedWithCustomError(odd, "Refused");
      await expect(await endpoint.connect(alice).claimTo(ODD, carol)).to.changeTokenBalance(odd, carol, 100n);
      await expectBooks(hub, ODD, { custody: 5n });
    });
  });

  describe("One paused, rebased or broken token stops all others", () => {
    const faults = {
      "is paused": ({ odd }) => odd.setPaused(true),
      "has rebased down": ({ odd, endpoint }) => odd.seize(endpoint, 50n),
      "reverts in balanceOf": ({ odd }) => odd.setReading(Reading.Reverts),
      "burns gas in balanceOf": ({ odd }) => odd.setReading(Reading.BurnsGas),
      "has lost its code": ({ ODD }) => setCode(ODD, "0x"),
    };
    for (const [fault, strike] of Object.entries(faults)) {
      it(`keeps other assets moving while a token ${fault}`, async () => {
        const hub = await loadCore();
        const { endpoint, alice, bob, ODD, PLAIN } = hub;
        const kept = await submit(hub, alice, { token: ODD, amount: 100n });
        const unwanted = await submit(hub, alice, { token: ODD, amount: 100n });
        await strike(hub);

        const behind = await submit(hub, alice, { token: PLAIN, amount: 30n });
        await settle(hub, [settlement(kept), parked(unwanted), paying(behind, [PLAIN, bob, 20n])]);
        await endpoint.claim(PLAIN, bob);
        await hub.plain.mint(endpoint, 7n);
        await endpoint.recoverSurplus(PLAIN, bob);
        expect(await hub.plain.balanceOf(bob)).to.equal(FUNDING + 27n);
        await expectBooks(hub, PLAIN, { custody: 10n });
        await expectBooks(hub, ETH, { claims: 3n * FEE });
      });
    }
  });
});
