// The host's imports, which take their module's name from this file's. docs/developers/guest-interface.md specifies them.

export declare function request(out: usize): void;
export declare function payload(out: usize, room: i32): i32;
export declare function config(out: usize, room: i32): i32;
export declare function token(shortId: u32, out: usize): void;
export declare function balance_of(account: usize, token: usize, out: usize): void;
export declare function can_receive(account: usize): i32;
export declare function credit(account: usize, token: usize, amount: usize): void;
export declare function debit(account: usize, token: usize, amount: usize): void;
export declare function transfer(from: usize, to: usize, token: usize, amount: usize): void;
export declare function withdraw(receiver: usize, token: usize, amount: usize): void;
export declare function get(key: usize, keySize: i32, out: usize, room: i32): i32;
export declare function put(key: usize, keySize: i32, value: usize, valueSize: i32): void;
export declare function notify(account: usize, data: usize, size: i32): void;
export declare function result(data: usize, size: i32): void;
export declare function fail(text: usize, size: i32): void;
