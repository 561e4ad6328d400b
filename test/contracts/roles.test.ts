import { getStorageAt, time } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { dataSlice, getAddress, id } from "ethers";
import hre from "hardhat";
import { DEFAULT_UPGRADE_DELAY, ROLES, handOverRoles, soleGovernance } from "../../src/operations/deploy/roles";
import { deployerOf } from "../../tasks/runtime/deployer";
import { ETH } from "../../src/protocol/types";
import { ERC1967Proxy__factory, ProcessorEndpoint__factory } from "../../src/typechain";
import {
  DAY,
  endpointAbi,
  expectBooks,
  failed,
  fund,
  loadCore,
  refusesSignature,
  reverts,
  sign,
} from "../helpers/core";
import { buildUpdate, register, settle, settlement, submit } from "../helpers/requests";

const IMPLEMENTATION_SLOT = BigInt(id("eip1967.proxy.implementation")) - 1n;
const DELAY = DEFAULT_UPGRADE_DELAY;

const implementationOf = async (hub) =>
  getAddress(dataSlice(await getStorageAt(hub.deployment.address, IMPLEMENTATION_SLOT), 12));
const newImplementation = (hub) => new ProcessorEndpoint__factory(hub.admin).deploy();

/** Hands each role to an account of its own, as a live deployment does. */
async function governed(upgradeDelay) {
  const hub = await loadCore();
  const holder = Object.fromEntries(Object.keys(ROLES).map((role, index) => [role, hub.others[index]]));
  const holders = Object.fromEntries(Object.entries(holder).map(([role, { address }]) => [role, address]));
  await handOverRoles(await deployerOf(hre), hub.manager, { holders, upgradeDelay });
  return { ...hub, holder };
}

describe("Roles", () => {
  const powers = {
    upgrader: ["Upgraded", async (endpoint, hub) => endpoint.upgradeToAndCall(await implementationOf(hub), "0x")],
    allowlist: ["TokenAllowedSet", (endpoint, hub) => endpoint.setTokenAllowed(hub.PLAIN, false)],
    registrar: ["ApplicationRegistered", (endpoint, hub) => register({ ...hub, endpoint })],
    pauser: ["DepositsPausedSet", (endpoint) => endpoint.setDepositsPaused(true)],
    surplus: ["SurplusRecovered", (endpoint, hub) => endpoint.recoverSurplus(hub.PLAIN, hub.carol)],
  };

  for (const [role, [event, use]] of Object.entries(powers)) {
    it(`keep the ${role}'s power from every other role, the deployer and strangers`, async () => {
      const hub = await governed(0);
      await hub.plain.mint(hub.endpoint, 1n);
      const { [role]: entitled, ...rest } = hub.holder;
      for (const caller of [...Object.values(rest), hub.admin, hub.alice]) {
        await reverts(use(hub.endpoint.connect(caller), hub), "AccessManagedUnauthorized", caller);
      }
      await use(hub.endpoint.connect(entitled), hub);
      expect(await hub.endpoint.queryFilter(event, "latest")).to.have.length(1);
    });
  }

  it("can be granted by the admin alone", async () => {
    const { manager, holder, admin: deployer } = await governed(0);
    for (const caller of [deployer, ...Object.values(holder).filter((account) => account !== holder.admin)]) {
      await expect(manager.connect(caller).grantRole(ROLES.upgrader, caller, 0))
        .to.be.revertedWithCustomError(manager, "AccessManagerUnauthorizedAccount")
        .withArgs(caller, ROLES.admin);
    }
  });

  it("give no power over an application, a request or the choice of access manager", async () => {
    const hub = await governed(0);
    const request = await submit(hub, hub.alice, { amount: 100n });
    const update = await buildUpdate(hub, [settlement(request)]);
    for (const caller of Object.values(hub.holder)) {
      const endpoint = hub.endpoint.connect(caller);
      await reverts(endpoint.setSigner(1, caller), "WrongCaller", hub.admin, caller);
      await reverts(endpoint.freeze(1), "WrongCaller", hub.admin, caller);
      await reverts(endpoint.cancel(request), "WrongCaller", hub.alice, caller);
      await reverts(endpoint.setAuthority(hub.plain), "AccessManagedUnauthorized", caller);
      await refusesSignature(hub, update, await sign(hub, update, caller));
    }
  });
});

describe("Upgrades", () => {
  /** Asserts that `send` works only once its call has been scheduled for the whole delay. */
  async function expectDelayed({ manager }, caller, target, data) {
    const send = () => caller.sendTransaction({ to: target, data });
    const operation = await manager.hashOperation(caller, target, data);
    await expect(send()).to.be.revertedWithCustomError(manager, "AccessManagerNotScheduled").withArgs(operation);
    await manager.connect(caller).schedule(target, data, 0);
    const readyAt = (await time.latest()) + DELAY;
    await time.setNextBlockTimestamp(readyAt - 1);
    await expect(send()).to.be.revertedWithCustomError(manager, "AccessManagerNotReady").withArgs(operation);
    await time.setNextBlockTimestamp(readyAt);
    await send();
  }

  it("wait ten days in public, and keep the books and the queue", async () => {
    const hub = await governed(DELAY);
    expect(DELAY).to.equal(10n * DAY);
    await fund(hub, hub.PLAIN, 100n);
    const request = await submit(hub, hub.alice, { token: hub.PLAIN, amount: 5n });
    const { target } = await newImplementation(hub);
    const data = endpointAbi.encodeFunctionData("upgradeToAndCall", [target, "0x"]);
    await expectDelayed(hub, hub.holder.upgrader, hub.endpoint, data);
    expect(await implementationOf(hub)).to.equal(target);
    await settle(hub, [failed(request)]);
    await expectBooks(hub, hub.PLAIN, { custody: 100n, claims: 5n });
  });

  const upgradeSelector = endpointAbi.getFunction("upgradeToAndCall").selector;
  const shortcuts = {
    "naming another upgrader": (hub) => ["grantRole", [ROLES.upgrader, hub.bob.address, 0]],
    "naming another admin": (hub) => ["grantRole", [ROLES.admin, hub.bob.address, 0]],
    "tying upgrades to another role": (hub) => [
      "setTargetFunctionRole",
      [hub.endpoint.target, [upgradeSelector], ROLES.pauser],
    ],
    "replacing the access manager": (hub) => ["updateAuthority", [hub.endpoint.target, hub.PLAIN]],
  };
  for (const [shortcut, call] of Object.entries(shortcuts)) {
    it(`cannot be hastened by ${shortcut}`, async () => {
      const hub = await governed(DELAY);
      await expectDelayed(hub, hub.holder.admin, hub.manager, hub.manager.interface.encodeFunctionData(...call(hub)));
    });
  }

  it("are delayed for a deployer who keeps the roles, too", async () => {
    const hub = await loadCore();
    const governance = { ...soleGovernance(hub.admin.address), upgradeDelay: DELAY };
    await handOverRoles(await deployerOf(hre), hub.manager, governance);
    const data = endpointAbi.encodeFunctionData("upgradeToAndCall", [await implementationOf(hub), "0x"]);
    await expectDelayed(hub, hub.admin, hub.endpoint, data);
    expect(await hub.manager.hasRole(ROLES.admin, hub.admin)).to.deep.equal([true, BigInt(DELAY)]);
  });

  it("do not hold up a pause", async () => {
    const { endpoint, holder } = await governed(DELAY);
    await endpoint.connect(holder.pauser).setDepositsPaused(true);
    expect(await endpoint.depositsPaused()).to.equal(true);
  });

  it("refuse an implementation that could not be upgraded again", async () => {
    const { endpoint, plain } = await loadCore();
    await reverts(endpoint.upgradeToAndCall(plain, "0x"), "ERC1967InvalidImplementation", plain);
  });
});

describe("Initialisation", () => {
  it("gives a new proxy its access manager and lists ETH, once", async () => {
    const hub = await loadCore();
    const data = endpointAbi.encodeFunctionData("initialize", [hub.manager.target]);
    const proxy = await new ERC1967Proxy__factory(hub.admin).deploy(await implementationOf(hub), data);
    const endpoint = hub.endpoint.attach(proxy.target);
    expect(await endpoint.authority()).to.equal(hub.manager);
    expect(await endpoint.listedTokens()).to.deep.equal([ETH]);
    expect(await endpoint.isTokenAllowed(ETH)).to.equal(true);
    await reverts(endpoint.initialize(hub.alice), "InvalidInitialization");
  });

  it("is disabled in the implementation, which cannot be upgraded either", async () => {
    const hub = await loadCore();
    const implementation = await newImplementation(hub);
    await reverts(implementation.initialize(hub.manager), "InvalidInitialization");
    await reverts(implementation.upgradeToAndCall(implementation, "0x"), "UUPSUnauthorizedCallContext");
  });
});
