import assert from "node:assert/strict";
import { copyFileSync, mkdirSync, readFileSync, rmSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { buildGuest } from "../../src/compiler/compile";
import type { Consumer } from "./consumer";

const PAGE = join(__dirname, "../../docs/developers/webassembly.md");
const SERVES = /^npx hardhat (node .*)/;

/** Follows docs/developers/webassembly.md in an empty folder: it saves each file, and runs each command. */
export async function checkGuide(project: Consumer, tarball: string): Promise<void> {
  rmSync(join(project.root, "package.json"));
  copyFileSync(tarball, join(project.root, basename(tarball)));
  delete project.env.LOCALHOST_RPC_URL;
  Object.assign(project.env, { npm_config_prefer_offline: "true", npm_config_audit: "false" });

  const printed = new Map<string, string>();
  for (const [, language, text] of readFileSync(PAGE, "utf8").matchAll(/```(\w+)\n(.*?)```/gs)) {
    if (language !== "sh") {
      const file = text.slice("// ".length, text.indexOf("\n"));
      mkdirSync(dirname(join(project.root, file)), { recursive: true });
      project.write(file, text);
      continue;
    }
    for (const line of text.trim().split("\n")) {
      const server = SERVES.exec(line)?.[1];
      if (server !== undefined) {
        const [, url] = await project.serve(`${server} --hostname 127.0.0.1 --port 0`, /server at (http:\/\/[\d.:]+)/);
        project.env.LOCALHOST_RPC_URL = url;
        continue;
      }
      assert(!line.includes("--network") || project.env.LOCALHOST_RPC_URL, "The page has started no node.");
      printed.set(line.split(" ")[2], project.run(line));
    }
  }

  // This checkout must build what the installed package did.
  const { hash } = await buildGuest(join(project.root, "guests/gifts.ts"));
  for (const [task, expected] of Object.entries({
    test: "1 passing",
    process: "completed",
    notices: "A gift from 0x70997970c51812dc3a010c7d01b50e0d17dc79c8",
    "app:verify": "no lie in 1 update",
    status: hash,
    "app:build": hash,
  })) {
    assert(printed.get(task)?.includes(expected), `${task} did not print "${expected}":\n${printed.get(task)}`);
  }
}
