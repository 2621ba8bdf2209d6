// Package decode is the vocabulary that every protocol decoder shares: who sent
// a message, its fields, its secrets, and what is wrong with it.
//
// Decoders work at two speeds. A typed parse runs on every message and does not
// allocate. The field [Tree] is built only when someone looks.
package decode
