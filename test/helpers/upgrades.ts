import { createHash } from "node:crypto";
import { hexlify, sha256 } from "ethers";
import { EndpointClient, encodeManifest, planUpgrade, publicKeyOf, wasmManifest } from "../../src";
import { register, submit } from "./requests";
import { newKey } from "./sealed-client";
import { moduleWith } from "./wasm";

export const UPGRADE_DELAY = 8 * 86_400;

/** Credits its deposit, stores its payload's tail under the first byte, and answers `version`. `ballast` bytes do not pack. */
export function versionGuest(version, ballast = 0) {
  const noise = createHash("shake256", { outputLength: ballast }).update(String(version)).digest("hex");
  return moduleWith(
    `(local $size i32)
    (call $request (i32.const 0))
    (call $credit (i32.const 0) (i32.const 20) (i32.const 64))
    (if (local.tee $size (call $payload (i32.const 256) (i32.const 256)))
      (then (call $put (i32.const 256) (i32.const 1) (i32.const 257) (i32.sub (local.get $size) (i32.const 1)))))
    (call $answer)`,
    `(data (i32.const 1024) "${(hexlify(Uint8Array.of(version)).slice(2) + noise).replace(/../g, "\\$&")}")
    (func $answer (export "query") (call $result (i32.const 1024) (i32.const 1)))`,
  );
}

/** Registers a guest whose code can change, for the admin. `options` open its processor. */
export async function upgradeable(hub, module, { crowdSize = undefined, ...terms } = {}) {
  const secret = crowdSize && newKey();
  const manifest = wasmManifest(module, { upgradeDelay: UPGRADE_DELAY, ...terms });
  const confidential = secret && { publicKey: publicKeyOf(secret), crowdSize };
  const app = await register(hub, {}, encodeManifest({ ...manifest, confidential }));
  const owner = new EndpointClient(hub.deployment, hub.admin);
  return {
    ...{ app, owner, hash: sha256(module), options: { applicationId: app, secret } },
    /** The owner announces a module, and Carol supplies it. It gives the time from which that runs. */
    async bring(next) {
      const { announcement, parts } = await planUpgrade(owner, app, next);
      let last = announcement && (await owner.submit(announcement)).request;
      for (const { payload } of parts) last = await submit(hub, hub.carol, { app, payload });
      return last.submittedAt + BigInt(UPGRADE_DELAY);
    },
  };
}
