// Prints the path of the Chromium that the page's tests drive. As root it installs Debian's if there is none.
import { execSync } from "node:child_process";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";

const NAMES = ["chromium", "chromium-browser", "google-chrome"];
const folders = (process.env.PATH ?? "").split(delimiter);
const onPath = (name) => folders.map((folder) => join(folder, name)).find(existsSync);
const find = () => process.env.CHROMIUM || NAMES.map(onPath).find(Boolean);

if (find() === undefined) {
  if (onPath("apt-get") === undefined || process.getuid?.() !== 0) {
    console.error("The page's tests need Chromium. Install it, or set CHROMIUM to the path of Chromium or Chrome.");
    process.exit(1);
  }
  console.error("Installing Chromium with apt-get.");
  const install = "apt-get update -qq && apt-get install -y -qq --no-install-recommends chromium fonts-dejavu-core";
  execSync(install, { stdio: ["ignore", 2, 2], env: { ...process.env, DEBIAN_FRONTEND: "noninteractive" } });
}
console.log(find());
