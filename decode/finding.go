package decode

import "fmt"

// Severity ranks findings. A greater value is worse.
type Severity uint8

const (
	// Note is worth knowing and nobody's fault.
	Note Severity = iota + 1
	// Warning is a fault that the conversation can survive.
	Warning
	// Error is a fault that breaks the protocol or loses an exchange.
	Error
)

// String returns "note", "warning" or "error".
func (s Severity) String() string {
	switch s {
	case Note:
		return "note"
	case Warning:
		return "warning"
	case Error:
		return "error"
	}
	return ""
}

// Side is the party whose fault a finding is.
type Side uint8

const (
	// UnknownSide means that the trace cannot tell.
	UnknownSide Side = iota
	Host
	Reader
	Card
	// Line is a wire: USB, the serial line, or the card's contacts.
	Line
	// Capture is the recording itself, not the devices in it.
	Capture
)

// String returns the side's name in lower case.
func (s Side) String() string {
	names := [...]string{"unknown", "host", "reader", "card", "line", "capture"}
	if int(s) >= len(names) {
		return names[UnknownSide]
	}
	return names[s]
}

// Finding is a fault, or a fact worth noting, in a trace.
type Finding struct {
	// ID names the [Rule], as layer.what.
	ID       string
	Severity Severity
	Side     Side
	// Message says what was expected and what was seen. It is printable text and holds no secret.
	Message string
	// N is the number of the message concerned, or 0 outside a trace.
	N int
}

// Findings collects what a decoder finds.
type Findings []Finding

// Add records a finding at its rule's severity.
func (f *Findings) Add(id string, side Side, format string, args ...any) {
	severity := Warning
	if rule, ok := LookupRule(id); ok {
		severity = rule.Severity
	}
	f.AddAs(severity, id, side, format, args...)
}

// AddAs records a finding whose circumstances make it milder or worse than its rule's severity.
func (f *Findings) AddAs(severity Severity, id string, side Side, format string, args ...any) {
	*f = append(*f, Finding{ID: id, Severity: severity, Side: side, Message: fmt.Sprintf(format, args...)})
}

// Worst returns the highest severity, or 0 if there is no finding.
func (f Findings) Worst() Severity {
	var worst Severity
	for i := range f {
		worst = max(worst, f[i].Severity)
	}
	return worst
}
