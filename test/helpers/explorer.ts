import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { isDeepStrictEqual } from "node:util";
import hre from "hardhat";

/** Small enough to compile in a test. */
const COMPILED = /:ERC1967Proxy$/;

const compiled = new Map();

async function compile(input, file, name, solcVersion) {
  const settings = { ...input.settings, outputSelection: { [file]: { [name]: ["evm.bytecode.object"] } } };
  const { compilerPath } = await hre.run("compile:solidity:solc:get-build", { quiet: true, solcVersion });
  const output = await hre.run("compile:solidity:solcjs:run", {
    input: { ...input, settings },
    solcJsPath: compilerPath,
  });
  return output.contracts?.[file][name].evm.bytecode.object;
}

const relevant = ({ optimizer, evmVersion, viaIR, metadata }) => ({ optimizer, evmVersion, viaIR, metadata });

/** The creation code that an input gives: by solc, or the build's own if the input has that build's sources and settings. */
async function creationCode(input, contract, version) {
  const [file, name] = contract.split(":");
  const build = await hre.artifacts.getBuildInfo(contract);
  if (version !== `v${build.solcLongVersion}`) return undefined;
  if (COMPILED.test(contract)) {
    const key = JSON.stringify([contract, input]);
    if (!compiled.has(key)) compiled.set(key, await compile(input, file, name, build.solcVersion));
    return compiled.get(key);
  }
  const { evm, metadata } = build.output.contracts[file][name];
  const isSame =
    isDeepStrictEqual(relevant(input.settings), relevant(build.input.settings)) &&
    Object.keys(JSON.parse(metadata).sources).every(
      (path) => input.sources[path]?.content === build.input.sources[path].content,
    );
  return isSame ? evm.bytecode.object : undefined;
}

/**
 * An explorer with Etherscan's API, on loopback. It accepts a source only if that, with the arguments, gives the data of
 * the transaction that created the contract. `verified` has the contracts' names by address.
 */
export async function startExplorer(provider) {
  const [verified, submitted] = [new Map(), []];
  async function creationOf(address) {
    for (let number = await provider.getBlockNumber(); number > 0; number--) {
      const [hash] = (await provider.getBlock(number)).transactions;
      if (hash && (await provider.getTransactionReceipt(hash)).contractAddress === address)
        return (await provider.getTransaction(hash)).data;
    }
  }
  const actions = {
    getsourcecode: ({ address }) => [{ SourceCode: verified.get(address) ?? "" }],
    checkverifystatus: ({ guid }) => (verified.has(guid) ? "Pass - Verified" : "Fail - Unable to verify"),
    async verifysourcecode({ contractaddress, contractname, sourceCode, compilerversion, constructorArguements }) {
      submitted.push(contractaddress);
      const code = await creationCode(JSON.parse(sourceCode), contractname, compilerversion);
      const data = await creationOf(contractaddress);
      // Blockscout is sent no arguments, and finds them itself.
      if (constructorArguements ? data === `0x${code}${constructorArguements}` : data.startsWith(`0x${code}`))
        verified.set(contractaddress, contractname.split(":")[1]);
      return contractaddress;
    },
  };
  const server = createServer(async (request, response) => {
    const query = Object.fromEntries(new URLSearchParams((await text(request)) || request.url.split("?")[1]));
    response.setHeader("connection", "close");
    response.end(JSON.stringify({ status: "1", message: "OK", result: await actions[query.action](query) }));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    verified,
    submitted,
    close: () => once(server.close(), "close"),
  };
}

/** Points hardhat-verify at an explorer, and at nothing else. Returns a function that undoes it. */
export function useExplorer({ url }, chainId) {
  const { etherscan, sourcify, blockscout } = hre.config;
  const { http_proxy: proxy } = process.env;
  delete process.env.http_proxy;
  const customChains = [{ network: "mock", chainId, urls: { apiURL: `${url}/api`, browserURL: url } }];
  Object.assign(hre.config, {
    // With one key in place of a table, the plugin ignores apiURL and goes to Etherscan.
    etherscan: { enabled: true, apiKey: { mock: "key" }, customChains },
    sourcify: { ...sourcify, enabled: false },
    blockscout: { ...blockscout, enabled: false },
  });
  return () => {
    Object.assign(hre.config, { etherscan, sourcify, blockscout });
    if (proxy !== undefined) process.env.http_proxy = proxy;
  };
}
