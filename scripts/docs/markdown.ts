export const code = (text: string): string => `\`${text}\``;

/** Joins blocks into a page, and leaves out the empty ones. */
export const blocks = (...parts: string[]): string => parts.filter((part) => part !== "").join("\n\n");

export const list = (items: string[]): string => items.map((item) => `- ${item}`).join("\n");

export const sentence = (text: string): string => (/[.?]$/.test(text) ? text : `${text}.`);

export const heading = (title: string, source: string): string =>
  `# ${title}\n\n\`npm run docs\` writes this page from ${source}. Do not edit it by hand.`;

/** A link to a heading of the same page. */
export const linkTo = (title: string): string =>
  `[${title}](#${title
    .toLowerCase()
    .replace(/[^\w -]/g, "")
    .replaceAll(" ", "-")})`;
