// Package scan turns pasted text into clean lines, and reads the words, time stamps and hex in them.
//
// [Lines] undoes the encoding and finds the line ends. A [Splitter] then removes colours, quoting
// and the prefixes of system loggers, and a [Cursor] matches the words that are left.
//
// The package knows no program's log. Where a program's own text could be mistaken for a prefix
// or for bytes, its grammar says so in [Hints].
package scan
