// Ccidscope is a protocol analyzer for smart-card readers. Run it with --help for its commands.
package main

import "os"

func main() {
	os.Exit(run(os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}
