package diff

import (
	"hash/maphash"
	"slices"
	"sync"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/ccid"
	"github.com/ccidscope/ccidscope/internal/fields"
	"github.com/ccidscope/ccidscope/trace"
)

// seed changes from run to run, so no input can be made to collide.
var seed = maphash.MakeSeed()

func hashBytes(data []byte) uint64 { return maphash.Bytes(seed, data) }

func mix(a, b uint64) uint64 { return maphash.Comparable(seed, [2]uint64{a, b}) }

// The bits of a PCB that alternate (ISO 7816-3 clause 11.3.2.2). GBP has them in the same places.
const (
	sendSequenceBit    = 0x40
	receiveSequenceBit = 0x10
)

// form is an event as it is compared: its bytes, less what is ignored.
type form struct {
	event trace.Event
	tree  decode.Tree
	// data is the event's bytes with the bits that vary cleared. Their number still counts.
	data []byte
	// dropped marks the bytes that do not count at all.
	dropped []bool
	// omissions say what was cleared or dropped.
	omissions []omission

	// parents holds the index of the field at each depth, down to the one being looked at.
	parents []int
	lengths []lengthField
	tags    []uint64
}

// omission is a reason for ignoring something, and a hash of what it covered.
type omission struct {
	reason string
	hash   uint64
}

// lengthField is a field that counts bytes within its parent.
type lengthField struct{ field, parent int }

func spanOf(f *decode.Field) decode.Span {
	return decode.Span{Start: f.Offset, End: f.Offset + f.Length}
}

// halves returns the place of the command and of the answer. An event that is no exchange is all command.
func halves(e *trace.Event) [2]decode.Span {
	size := len(e.Bytes.Data)
	split := size - len(e.Response().Data)
	return [2]decode.Span{{End: split}, {Start: split, End: size}}
}

// build works out the form of f.event. versionAnswer is for a firmware version that the decoder did not take for one.
func (f *form) build(options *Options, versionAnswer bool) {
	e := &f.event
	f.tree.ShowSecrets = options.ShowSecrets
	e.Describe(&f.tree)
	f.data = append(f.data[:0], e.Bytes.Data...)
	f.dropped = append(f.dropped[:0], make([]bool, len(f.data))...)
	f.omissions, f.lengths = f.omissions[:0], f.lengths[:0]
	for i := range f.tree.Fields {
		field := &f.tree.Fields[i]
		f.parents = append(f.parents[:field.Depth], i)
		if field.Length == 0 {
			continue
		}
		if rule := f.ruleFor(&options.Ignore, field); rule != "" {
			f.drop(spanOf(field), rule)
		} else {
			f.applyDefaults(i)
		}
	}
	if versionAnswer {
		start := ccid.HeaderSize
		if e.IsExchange() {
			start += halves(e)[1].Start
		}
		f.drop(decode.Span{Start: start, End: len(f.data)}, firmwareVersion)
	}
	// What is dropped may have any size, so the lengths around it say nothing.
	for _, l := range f.lengths {
		if around := spanOf(&f.tree.Fields[l.parent]); slices.Contains(f.dropped[around.Start:around.End], true) {
			f.drop(spanOf(&f.tree.Fields[l.field]), "")
		}
	}
}

// ruleFor returns the user's rule that drops the bytes of the field being looked at, or "".
func (f *form) ruleFor(ignore *Ignore, field *decode.Field) string {
	if field.Name == "tlv" && len(ignore.paths) > 0 {
		f.tags = f.tags[:0]
		for _, i := range f.parents {
			if f.tree.Fields[i].Name == "tlv" {
				f.tags = append(f.tags, f.tagOf(i).Number)
			}
		}
		return ignore.pathRule(f.tags)
	}
	// Some bits of a number are weighed when two numbers are compared, as their place is not known here.
	if !slices.Contains(ignore.fields, field.Name) || field.Depth > 0 && isPartOf(field, &f.tree.Fields[f.parents[field.Depth-1]]) {
		return ""
	}
	return field.Name
}

// tagOf returns the field that tells the group at index i from others of its name, or else the group itself.
func (f *form) tagOf(i int) *decode.Field {
	fields := f.tree.Fields[i:]
	switch {
	case len(fields) > 1 && (fields[0].Name == "tlv" && fields[1].Name == "tlv.tag" || fields[1].Name == "part10.tag"):
		return &fields[1]
	case len(fields) > 2 && fields[0].Name == "usb.descriptor" && fields[2].Name == "usb.bDescriptorType":
		return &fields[2]
	}
	return &fields[0]
}

func isNumber(f *decode.Field) bool { return f.Kind == decode.Code || f.Kind == decode.Count }

// isPartOf reports whether a field was worked out from the number that is its parent.
func isPartOf(field, parent *decode.Field) bool {
	return isNumber(parent) && spanOf(field) == spanOf(parent)
}

// applyDefaults takes out what differs between any two runs.
func (f *form) applyDefaults(i int) {
	field := &f.tree.Fields[i]
	span := spanOf(field)
	switch field.Name {
	case "ccid.bSeq":
		f.clear(span, 0xFF, sequenceNumbers)
	case "t1.ns", "gbp.ns":
		f.clear(span, sendSequenceBit, sequenceNumbers)
	case "t1.nr", "gbp.nr":
		f.clear(span, receiveSequenceBit, sequenceNumbers)
	case "ccid.bTeoPrologue":
		f.clear(decode.Span{Start: span.Start + 1, End: span.Start + 2}, sendSequenceBit, sequenceNumbers)
	case "t1.edc", "gbp.edc", "tlp224.lrc":
		f.weighChecksum(span, field.Name)
	case "atr.TCK":
		f.weighChecksum(span, "atr.tck")
	case "pps.PCK":
		f.weighChecksum(span, "pps.pck")
	case "serial.lrc":
		if !f.weighChecksum(span, field.Name) {
			f.drop(span, "")
		}
	case "serial.sync", "serial.ack":
		// Without its framing, a serial reader's message compares with the same one on USB.
		if len(ccid.SerialMessage(f.data)) > 0 {
			f.drop(span, "")
		}
	case "serial.serialNumber", "serial.checksum":
		f.drop(span, serialNumbers)
	case "apdu.response", "fragment":
		if e := &f.event; e.Application().RandomAnswer() && (e.IsExchange() || e.Dir == decode.FromReader) {
			f.clear(span, 0xFF, randomAnswers)
		}
	default:
		if slices.Contains(firmwareFields(), field.Name) {
			f.drop(span, firmwareVersion)
		} else if isLength(field.Name) && field.Depth > 0 {
			f.lengths = append(f.lengths, lengthField{i, f.parents[field.Depth-1]})
		}
	}
}

// firmwareFields names the fields that hold a firmware version. Searching these few is quicker than
// looking up every field of every row.
var firmwareFields = sync.OnceValue(func() (names []string) {
	for field := range fields.All {
		if field.Firmware {
			names = append(names, field.Name)
		}
	}
	return names
})

func isLength(name string) bool {
	switch name {
	case "ccid.dwLength", "t1.len", "gbp.len", "tlp224.ln", "gempc430.length", "gemcore.ln", "acs.wResLength", "part10.length", "apdu.lc", "tlv.length":
		return true
	}
	return false
}

// weighChecksum keeps only whether a checksum is wrong, as the finding of that id says, and reports that.
func (f *form) weighChecksum(span decode.Span, id string) (wrong bool) {
	f.clear(span, 0xFF, checksums)
	if wrong = slices.ContainsFunc(f.event.Findings, func(found decode.Finding) bool { return found.ID == id }); wrong {
		f.data[span.Start] = 1
	}
	return wrong
}

func (f *form) clear(span decode.Span, bits byte, reason string) {
	hash := hashBytes(f.data[span.Start:span.End])
	if bits != 0xFF {
		hash = uint64(f.data[span.Start] & bits)
	}
	f.omit(reason, hash)
	for at := span.Start; at < span.End; at++ {
		f.data[at] &^= bits
	}
}

// drop takes bytes out. Its reason is "" if the report need not mention them.
func (f *form) drop(span decode.Span, reason string) {
	if reason != "" {
		f.omit(reason, hashBytes(f.data[span.Start:span.End]))
	}
	for at := span.Start; at < span.End; at++ {
		f.dropped[at] = true
	}
}

func (f *form) omit(reason string, hash uint64) {
	if i := slices.IndexFunc(f.omissions, func(o omission) bool { return o.reason == reason }); i >= 0 {
		f.omissions[i].hash = mix(f.omissions[i].hash, hash)
	} else {
		f.omissions = append(f.omissions, omission{reason, hash})
	}
}

// appendKept appends the bytes of a span that count.
func (f *form) appendKept(dst []byte, span decode.Span) []byte {
	for at := span.Start; at < span.End; at++ {
		if !f.dropped[at] {
			dst = append(dst, f.data[at])
		}
	}
	return dst
}

// keepOnly drops all of a span but the first count bytes that count.
func (f *form) keepOnly(span decode.Span, count int) {
	for at := span.Start; at < span.End; at++ {
		if !f.dropped[at] {
			f.dropped[at], count = count <= 0, count-1
		}
	}
}
