package taint

import (
	"strings"

	"github.com/incranalyze/incranalyze/analyses/check"
)

var doc = check.Doc{
	Summary: "Data from an HTTP request reaches SQL text, a command, a file path, or the address of a request or redirect.",
	Details: `Whoever sends a request chooses its path, query, headers, cookies and body. If that text becomes part of a query, a shell script, a file's path or a URL's host, the sender can read or change what the program did not mean to offer.

The check follows request data through formatting, builders, struct fields, slices, maps, channels, decoded bodies, closures, context values, interfaces and generic code, and keeps the calls of one helper apart. The finding is at the call that uses the data, and names where it came from.

These are safe:

- bound SQL parameters, parsed numbers, and constants that the request only selects;
- the arguments of a fixed program that is not a shell or an interpreter;
- filepath.Base and os.Root for paths (filepath.Clean and filepath.Join are not);
- text after a prefix that fixes the host, or that keeps a redirect local;
- the request's own address in a redirect, unless its start is cut off or its query is read;
- a request that is only made for the program's own handlers;
- escaping that doubles quotes, replaces slashes or marks "..", by a replacement or in a loop;
- what a function returns beside an error, if the caller heeds the error;
- text that has passed a test, here or in a helper: equality with a constant, membership of an allow-list or a successful look-up, filepath.IsLocal, a strict regular expression, a comparison of a URL's host.

Where it cannot tell the instances of a struct type apart, the check guesses that the one being read was given the request data. A finding is weak, and shown only with -strict, if it needs three such guesses, or two of which one is about a struct of more than 10 fields, or any and a witness of more than 14 steps.

A sanitiser or a test holds only for its kinds of sink: a base name can still break out of SQL text.

Models of the standard library, gin, echo, chi, gorilla/mux, sqlx, pgx, lib/pq and gorm are built in. Add your own sources, sinks and sanitisers in .incranalyze.toml, as docs/models.md describes.`,
	Bad:  example(`db.Exec("DELETE FROM carts WHERE owner = '" + r.FormValue("owner") + "'") // want taint`),
	Good: example(`db.Exec("DELETE FROM carts WHERE owner = ?", r.FormValue("owner"))`),
	Fix:  "Keep the data out of the text: bind it as a parameter, pass it as an argument of a fixed program, open the file through an os.Root, or put it after a fixed host. Where that cannot be done, as for a column's name, let it select from a list of constants.",
	Limits: `- Data that leaves the program and comes back, through a database, a file or another service, is not followed. Neither is data that moves by reflection, in an error, or from function to function one character at a time.
- It does not know who may send a request. It takes two things for an administrator's settings, and findings that need a guess about them are weak: a decoded value with more than 6 struct types, and a field with a tag for a configuration file or a flag (yaml, toml, env and the like) in a struct of more than 10 fields. So a large webhook payload gives weak findings outside the function that decodes it. Any other setting that a request changes counts as request data; name its field as a sanitiser.
- A guess about a small struct with a tag for a database (db, gorm and the like) makes a finding weak too.
- Escaping that is written by hand is known by its form, and is not proved right. For other forms, name the function as a sanitiser.
- The instances of a struct type are told apart only if it has at most 10 fields and is never put in a container, another struct or an interface. Otherwise request data in a field of one instance counts for that field of all.
- A function that stores its callback, passes it on or calls it in a closure does not keep its calls apart, and nor does a closure that outlives the call that made it. Neither does a helper that holds the sink: there is one finding, at the sink, however many callers pass it request data.
- The elements of a slice, the values of a map and the messages of a channel count as one, but for literals that are read in the function that writes them.
- A test of a struct's field holds in the function that makes the test. It holds in the functions that the struct is then passed to only if the same function also made or decoded the struct.
- Any test of membership is taken for an allow-list, any loop that can reject a string by its characters for a strict test, and strings.Map for a sanitiser. So is a predicate's comparison of one argument with a part of another, and the yes of an interface's method that has no implementation in the program. The check of a signature is not a test.
- Cross-site scripting, and what an uploaded file contains or is served as, are not checked.
- Options smuggled into a fixed program's arguments, a script on a shell's standard input, a host that a proxy's Director assigns, os.Stat, os.Readlink, and redirects to the request's own host or path are not reported. A redirect to the host in X-Forwarded-Host or Forwarded is weak if the function that reads the header also reads the request's Host.
- A sink that is called as a function value is seen only through a local variable, or through a package variable or field whose type looks like that of a standard sink.
- A library without a model is followed one call deep, and sinks inside it are not seen.
- In a function of many thousands of branches, the check stops following variables and tests, and stays quiet about them.`,
}

func example(statement string) string {
	return strings.Replace(`package main

import (
	"database/sql"
	"net/http"
)

var db *sql.DB

func emptyCart(w http.ResponseWriter, r *http.Request) {
	STATEMENT
}

func main() {
	db, _ = sql.Open("postgres", "")
	http.HandleFunc("DELETE /cart", emptyCart)
}
`, "STATEMENT", statement, 1)
}
