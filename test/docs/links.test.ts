import { existsSync, readFileSync, readdirSync } from "node:fs";
import path from "node:path";
import { expect } from "chai";

const filesIn = (folder, pattern) =>
  readdirSync(folder, { recursive: true })
    .filter((file) => pattern.test(file))
    .map((file) => path.join(folder, file));

const PAGES = ["README.md", ...filesIn("docs", /\.md$/)];

const prose = (page) => readFileSync(page, "utf8").replace(/```.*?```/gs, "");

/** As GitHub makes them from the headings. */
const anchorsOf = (page) =>
  [...prose(page).matchAll(/^#+ (.+)$/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-"),
  );

const linksOf = (page) =>
  [...prose(page).matchAll(/\]\((?!https:)([^)#]*)(?:#([^)]*))?\)/g)].map(([, target, anchor]) => ({
    page,
    file: target === "" ? page : path.join(path.dirname(page), target),
    anchor,
  }));

describe("The docs' links", () => {
  const links = PAGES.flatMap(linksOf);

  it("lead only to files that exist", () => {
    expect(links.length).to.be.greaterThan(0);
    expect(links.filter(({ file }) => !existsSync(file))).to.deep.equal([]);
  });

  it("lead only to headings that exist", () => {
    const anchored = links.filter(({ anchor }) => anchor !== undefined);
    expect(anchored.length).to.be.greaterThan(0);
    expect(anchored.filter(({ file, anchor }) => !anchorsOf(file).includes(anchor))).to.deep.equal([]);
  });

  it("reach every page from the README", () => {
    const listed = linksOf("README.md").map(({ file }) => file);
    expect(PAGES.filter((page) => !listed.includes(page))).to.deep.equal(["README.md"]);
  });

  it("are current where a comment or a message names a page", () => {
    const code = ["src", "tasks", "scripts"].flatMap((folder) => filesIn(folder, /\.ts$/));
    const sources = [...code, ...filesIn("contracts", /\.sol$/)];
    const named = [...sources, ".env.example", "layerzero.config.ts", ".dependency-cruiser.cjs"].flatMap((source) =>
      [...readFileSync(source, "utf8").matchAll(/docs\/[\w/-]+\.md/g)].map(([page]) => ({ source, page })),
    );
    expect(named.length).to.be.greaterThan(0);
    expect(named.filter(({ page }) => !existsSync(page))).to.deep.equal([]);
  });
});
