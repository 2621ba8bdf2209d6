package trace

import (
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/internal/layers"
	"github.com/ccidscope/ccidscope/trace/internal/card"
)

// view returns the event as package layers, which turns it into text and fields, takes it.
func (e *Event) view() layers.Row {
	r := layers.Row{
		Detail: layers.Of(e), Bytes: e.Bytes, T1: &e.T1, GBP: &e.GBP, Pair: e.Pair, Missing: e.Missing,
		Kind: layers.Kind(e.Kind), Dir: e.Dir, Protocol: layers.Protocol(e.Protocol),
	}
	if e.Link != nil {
		r.Exchange = e.Link.Exchange
	}
	return r
}

// Summary returns one line of printable text about the event, with secrets masked.
func (e *Event) Summary() string { return string(e.AppendSummary(nil, false)) }

// AppendSummary appends one line of printable text about the event.
func (e *Event) AppendSummary(dst []byte, showSecrets bool) []byte {
	r := e.view()
	return r.AppendSummary(dst, showSecrets)
}

// Name returns what an exchange is, without its parameters: "SELECT", "INS 5A", "ATR", "IccPowerOff".
// Like exchanges have like names. For other events it is the kind.
func (e *Event) Name() string {
	r := e.view()
	return r.Name()
}

// Proto names the protocol of a frame-level event's bytes, such as "ccid", "gbp" or "apdu".
func (e *Event) Proto() string {
	r := e.view()
	return r.Proto()
}

// Layer names the innermost protocol that the event's summary speaks of.
func (e *Event) Layer() string {
	r := e.view()
	return r.Layer()
}

// Describe fills tree with the fields of all the event's layers. Their offsets are into Bytes.
func (e *Event) Describe(tree *decode.Tree) {
	evidence := NoEvidence
	if e.Link != nil {
		evidence = e.Link.Evidence
	}
	r := e.view()
	r.Describe(tree, evidence.String())
}

// Unframed returns a frame-level event's message without its transport's framing, and out of TLP224's hex.
func (e *Event) Unframed() decode.Bytes {
	r := e.view()
	return r.Unframed()
}

// Redacted returns a copy of the event's bytes with every secret overwritten. Lengths
// stay, and each LRC or CRC is as right or as wrong as it was, so the copy decodes alike.
func (e *Event) Redacted() []byte {
	r := e.view()
	return r.Redacted()
}

// LooseSecrets hides what follows anything that looks like a PIN or the header of a PIN command,
// in bytes that belong to no message. It is the best that can be done without their structure.
func LooseSecrets(data []byte) decode.Mask { return card.LooseSecrets(data) }
