package filter

import (
	"slices"
	"time"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/trace"
)

// rowFields are read from the event itself, with no tree. Those that JSON output has are named as there.
func rowFields() []field {
	protocols := []string{"apdu", "atr", "ccid", "gbp", "gemcore", "iccd", "pcsc", "pps", "serial", "t0", "t1", "tlp224", "usb"}
	layers := append(slices.Clone(protocols), "echo", "noise", "note", "secure")
	return []field{
		{name: "n", kind: countKind, description: "number of the message, or of an exchange's first message",
			read: func(m *Matcher) { m.addNumber(m.event.N) }},
		{name: "pair", kind: countKind, description: "number of the command that a message answers, or of an exchange's last message",
			read: func(m *Matcher) { m.addPositive(m.event.Pair) }},
		{name: "packet", kind: countKind, description: "packet of the capture where the row begins",
			read: func(m *Matcher) { m.addPositive(m.event.Packet) }},
		{name: "line", kind: countKind, description: "line of the log where the row begins",
			read: func(m *Matcher) { m.addPositive(m.event.Line) }},
		{name: "slot", kind: countKind, description: "slot of the reader",
			read: func(m *Matcher) { m.addNumber(m.event.Slot) }},
		{name: "time", kind: durationKind, description: "time since the input began",
			read: func(m *Matcher) { m.addDuration(m.event.Elapsed, m.event.Time.Known()) }},
		{name: "latency", kind: durationKind, description: "time from a command to its answer",
			read: func(m *Matcher) { m.addDuration(m.event.Latency, m.event.HasLatency) }},
		{name: "link", kind: textKind, description: "name of the reader's connection, such as usb1.5 or serial",
			read: func(m *Matcher) { m.addText(m.event.Link.Name) }},
		{name: "reader", kind: textKind, description: "make and model of the reader",
			read: func(m *Matcher) { m.addText(m.event.Link.Reader) }},
		{name: "protocol", kind: textKind, description: "protocol between reader and card", choices: namesOf(trace.T0, trace.T1),
			read: func(m *Matcher) { m.addText(m.event.Protocol.String()) }},
		{name: "dir", kind: textKind, description: "who sent the message", choices: namesOf(decode.FromHost, decode.FromReader),
			read: func(m *Matcher) { m.addText(m.event.Dir.String()) }},
		{name: "proto", kind: textKind, description: "protocol of the message's bytes, at frame level", choices: protocols,
			read: (*Matcher).addProto},
		{name: "layer", kind: textKind, description: "innermost protocol that the summary speaks of", choices: layers,
			read: func(m *Matcher) { m.addText(m.event.Layer()) }},
		{name: "kind", kind: textKind, description: "what the row is", choices: namesOf(trace.Message, trace.Notice),
			read: func(m *Matcher) { m.addText(m.event.Kind.String()) }},
		{name: "name", kind: textKind, description: "what an exchange is, such as SELECT or IccPowerOff, at APDU level",
			read: (*Matcher).addName},
		{name: "summary", kind: textKind, description: "the row's line of text", cost: summaryCost,
			read: func(m *Matcher) { m.addBytes(decode.Bytes{Data: m.summaryText()}) }},
		{name: "bytes", kind: octetsKind, description: "the message as on the wire, or a command followed by its response",
			read: func(m *Matcher) { m.addBytes(m.event.Bytes) }},
		{name: "command", kind: octetsKind, description: "what the host sent, at APDU level",
			read: func(m *Matcher) { m.addBytes(m.event.Command()) }},
		{name: "response", kind: octetsKind, description: "the answer with its status word, or an ATR, at APDU level",
			read: func(m *Matcher) { m.addBytes(m.event.Response()) }},
		{name: "polling", kind: flagKind, description: "a status request or answer that brought no news", choices: []string{"false", "true"},
			read: func(m *Matcher) { m.addFlag(m.event.Polling) }},
	}
}

func findingFields() []field {
	var ids []string
	for _, rule := range decode.Rules() {
		ids = append(ids, rule.ID)
	}
	each := func(add func(*Matcher, *decode.Finding)) func(*Matcher) {
		return func(m *Matcher) {
			for i := range m.event.Findings {
				add(m, &m.event.Findings[i])
			}
		}
	}
	return []field{
		{name: "finding", kind: groupKind, description: "a fault, or a fact worth noting",
			read: func(m *Matcher) { m.addPositive(len(m.event.Findings)) }},
		{name: "finding.id", kind: textKind, description: "rule behind a finding", choices: ids,
			read: each(func(m *Matcher, f *decode.Finding) { m.addText(f.ID) })},
		{name: "finding.severity", kind: severityKind, description: "how grave a finding is", choices: namesOf(decode.Note, decode.Error),
			read: each(func(m *Matcher, f *decode.Finding) { m.addNumber(int(f.Severity - decode.Note)) })},
		{name: "finding.side", kind: textKind, description: "whose fault a finding is", choices: namesOf(decode.UnknownSide, decode.Capture),
			read: each(func(m *Matcher, f *decode.Finding) { m.addText(f.Side.String()) })},
		{name: "finding.message", kind: textKind, description: "what was expected and what was seen",
			read: each(func(m *Matcher, f *decode.Finding) { m.addText(f.Message) })},
	}
}

func (m *Matcher) addNumber(n int) { m.values = append(m.values, value{number: uint64(n)}) }

// addPositive is for a number whose 0 means that there is none.
func (m *Matcher) addPositive(n int) {
	if n > 0 {
		m.addNumber(n)
	}
}

func (m *Matcher) addFlag(set bool) {
	if set {
		m.addNumber(1)
	} else {
		m.addNumber(0)
	}
}

// addDuration takes a time that runs backwards, as in a log whose clock was set, for 0.
func (m *Matcher) addDuration(d time.Duration, known bool) {
	if known {
		m.values = append(m.values, value{number: uint64(max(d, 0))})
	}
}

func (m *Matcher) addText(text string) {
	start := len(m.text)
	m.text = append(m.text, text...)
	m.addBytes(decode.Bytes{Data: m.text[start:]})
}

func (m *Matcher) addProto() {
	if m.event.Level == trace.FrameLevel {
		m.addText(m.event.Proto())
	}
}

func (m *Matcher) addName() {
	if m.event.IsExchange() {
		m.addText(m.event.Name())
	}
}

func (m *Matcher) addBytes(b decode.Bytes) {
	if m.ShowSecrets {
		b.Mask = nil
	}
	if len(b.Data) > 0 {
		m.values = append(m.values, bytesValue(b))
	}
}
