package trace

import (
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/internal/layers"
	"github.com/ccidscope/ccidscope/trace/internal/card"
)

// view fills r with the event as package layers takes it, and returns r.
// Returning the row by value would add a copy to every line that is printed.
func (e *Event) view(r *layers.Row) *layers.Row {
	r.Detail = e.detail()
	r.Bytes = e.Bytes
	r.T1 = &e.T1
	r.GBP = &e.GBP
	r.Pair = e.Pair
	r.Missing = e.Missing
	r.Kind = layers.Kind(e.Kind)
	r.Dir = e.Dir
	r.Protocol = layers.Protocol(e.Protocol)
	if e.Link != nil {
		r.Exchange = e.Link.Exchange
	}
	return r
}

// Summary returns one line of printable text about the event, with secrets masked.
func (e *Event) Summary() string { return string(e.AppendSummary(nil, false)) }

// AppendSummary appends one line of printable text about the event.
func (e *Event) AppendSummary(dst []byte, showSecrets bool) []byte {
	return e.view(new(layers.Row)).AppendSummary(dst, showSecrets)
}

// Name returns what an exchange is, without its parameters: "SELECT", "INS 5A", "ATR", "IccPowerOff".
// Like exchanges have like names. For other events it is the kind.
func (e *Event) Name() string {
	return e.view(new(layers.Row)).Name()
}

// Proto names the protocol of a frame-level event's bytes, such as "ccid", "gbp" or "apdu".
func (e *Event) Proto() string {
	return e.view(new(layers.Row)).Proto()
}

// Layer names the innermost protocol that the event's summary speaks of.
func (e *Event) Layer() string {
	return e.view(new(layers.Row)).Layer()
}

// Describe fills tree with the fields of all the event's layers. Their offsets are into Bytes.
func (e *Event) Describe(tree *decode.Tree) {
	evidence := NoEvidence
	if e.Link != nil {
		evidence = e.Link.Evidence
	}
	e.view(new(layers.Row)).Describe(tree, evidence.String())
}

// Unframed returns a frame-level event's message without its transport's framing, and out of TLP224's hex.
func (e *Event) Unframed() decode.Bytes {
	return e.view(new(layers.Row)).Unframed()
}

// Redacted returns a copy of the event's bytes with every secret overwritten. Lengths
// stay, and each LRC or CRC is as right or as wrong as it was, so the copy decodes alike.
func (e *Event) Redacted() []byte {
	return e.view(new(layers.Row)).Redacted()
}

// LooseSecrets hides what follows anything that looks like a PIN or the header of a PIN command,
// in bytes that belong to no message. It is the best that can be done without their structure.
func LooseSecrets(data []byte) decode.Mask { return card.LooseSecrets(data) }
