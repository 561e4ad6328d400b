import { account, app } from "../params";
import { definition, optional, withDefault } from "../runtime/define-task";

export const notices = definition("notices", "Lists what an application has told an account, newest first", {
  account,
  app,
  from: withDefault("The same as --account", "0"),
  limit: withDefault("How many to list. The last block's are all listed", "20"),
  fromBlock: optional("The oldest block to read (default: the first)"),
  toBlock: optional("The newest block to read (default: the latest)"),
});
