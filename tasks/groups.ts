/** Who each task is for, in `--help` and in the reference. A task that is missing here fails `npm run docs`. */
const GROUPS: Record<string, string> = {
  "For users":
    "deposit transfer pay withdraw request claim balances status history notices query cancel refund freeze exit snapshot web viewing-key",
  "For session keys": "session:grant session:revoke session:list",
  "For users of other chains": "name-recovery stop-trips send-home compose:encode memo:encode memo:decode",
  "For application developers":
    "devnet app:build app:register app:upgrade app:list app:signer app:fees app:owner app:accept-token app:refuse-token app:authority process app:trace",
  "For committees":
    "committee:create committee:members committee:approve committee:object committee:proposal committee:operator",
  "For operators":
    "deploy sources token:allow token:remove pause unpause surplus:recover role:grant role:revoke upgrade",
  "For operators of bridges":
    "wire float:show float:fund float:withdraw float:terms float:price ownerless:return " +
    "message:retry message:nilify message:skip message:burn message:clear",
  "For auditors": "app:verify cosign report solvency solvency:read solvency:verdict roles wire:check",
};

export const TASK_GROUPS = Object.entries(GROUPS).map(([title, names]) => ({ title, names: names.split(" ") }));
