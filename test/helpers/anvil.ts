import { spawn } from "node:child_process";
import { once } from "node:events";
import { JsonRpcProvider } from "ethers";

/** The package's own launcher would leave the node running when it is killed. */
function binary() {
  const [system, cpu] = [process.platform, process.arch === "x64" ? "amd64" : process.arch];
  return require.resolve(`@foundry-rs/anvil-${system}-${cpu}/bin/anvil${system === "win32" ? ".exe" : ""}`);
}

/** Starts anvil on a free port of loopback. It is a chain as `FaultyNode` takes one. */
export async function startAnvil(chainId, ...flags) {
  const child = spawn(binary(), ["--host", "127.0.0.1", "--port", "0", "--chain-id", String(chainId), ...flags]);
  const url = await new Promise((found, failed) => {
    child.once("error", failed).once("exit", (code) => failed(new Error(`anvil ended with ${code}`)));
    child.stdout.on("data", (chunk) => {
      const address = /Listening on (\S+)/.exec(String(chunk))?.[1];
      if (address) found(`http://${address}`);
    });
  });
  const provider = new JsonRpcProvider(url, chainId, {
    staticNetwork: true,
    cacheTimeout: -1,
    batchMaxCount: 1,
    pollingInterval: 100,
  });
  return {
    provider,
    async request({ method, params = [] }) {
      const [{ result, error }] = await provider._send({ jsonrpc: "2.0", id: 1, method, params });
      if (error) throw Object.assign(new Error(error.message), { rpcCode: error.code, data: error.data });
      return result;
    },
    async stop() {
      provider.destroy();
      if (child.kill()) await once(child, "close");
    },
  };
}
