// `npm run exchange`. The command imports the bindings, which exist only after a compile.
import hre from "hardhat";

void hre.run("compile:shipped").then(() => import("./exchange/command"));
