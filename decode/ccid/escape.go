package ccid

import (
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/internal/dissect"
)

// escape is one vendor command. All but its prefix and name may be left out.
// Its functions get the data without the CCID header, and must cope with any length.
type escape struct {
	// prefix is what the command's data begins with, and reply what the answer's does, if that is fixed.
	prefix, reply string
	name          string
	// size is the size of the command's data, if that is fixed.
	size int
	// probe is set on what a driver tries without knowing whether the reader has it.
	probe bool

	// describe and describeAnswer add fields. Bytes after the last of them are added as excess.
	describe, describeAnswer func(v decode.View) (size int)
	// detail and result word the arguments and the answer, and never repeat a secret.
	detail func(command []byte) string
	result func(answer []byte) string

	level    func(command, answer []byte) Level
	firmware func(answer []byte) []byte
	// secretAt is where the secret part of the answer begins, or 0 if it has none.
	secretAt    int
	checkAnswer func(answer []byte, found *decode.Findings)
}

// EscapeInfo is what a vendor command means for the conversation. It is zero for an unknown one.
type EscapeInfo struct {
	Name string
	// Probe is set on what drivers try without knowing whether the reader has it. A refusal is harmless.
	Probe bool

	known   *escape
	command []byte
}

// Escape looks up the data of an Escape command, without the header.
func (v Vendor) Escape(command []byte) EscapeInfo {
	e := v.findEscape(command, nil)
	if e == nil {
		return EscapeInfo{}
	}
	return EscapeInfo{e.name, e.probe, e, command}
}

// Level returns the exchange level in force once the command has succeeded with that data
// in its answer, or [UnknownLevel] if the command says nothing about it.
func (i EscapeInfo) Level(answer []byte) Level {
	if i.known == nil || i.known.level == nil {
		return UnknownLevel
	}
	return i.known.level(i.command, answer)
}

// Firmware returns the version in the data of an answer, as printable text, and whether the command asks for it.
func (i EscapeInfo) Firmware(answer []byte) (version string, ok bool) {
	if i.known == nil || i.known.firmware == nil {
		return "", false
	}
	return unpadded(i.known.firmware(answer)), true
}

// CheckAnswer reports what is wrong with the data of a successful answer to a vendor command.
func (m *Message) CheckAnswer(c Context, found *decode.Findings) {
	if m.Type != EscapeAnswer || m.Specific[0]&commandStatusMask != 0 || !m.Whole() {
		return
	}
	switch e := c.Vendor.findEscape(c.escape(), m.Data); {
	case e == nil:
	case !hasPrefix(m.Data, e.reply):
		found.Add("ccid.escape", decode.Reader, "the answer to %q should begin with %X, but %s", e.name, e.reply, beginning(m.Data))
	case e.checkAnswer != nil:
		e.checkAnswer(m.Data, found)
	}
}

func beginning(data []byte) string {
	if len(data) == 0 {
		return "is empty"
	}
	return string(decode.AppendCode([]byte("begins with "), uint64(data[0]), 1))
}

func (v Vendor) checkEscape(command []byte, found *decode.Findings) {
	if e := v.findEscape(command, nil); e != nil && e.size != 0 && e.size != len(command) {
		found.AddAs(decode.Note, "ccid.escape", decode.Host, "%q has %s in the manual, but %d here", e.name, counted(e.size, "byte"), len(command))
	}
}

// escape returns the data of the context's command, if that is an Escape.
func (c Context) escape() []byte {
	if command := c.command(); command.Type == Escape {
		return command.Data
	}
	return nil
}

// findEscape goes by the command or, if that was not seen, by an answer that names itself.
func (v Vendor) findEscape(command, answer []byte) *escape {
	for _, table := range v.profile().escapes {
		for i := range table {
			e := &table[i]
			if e.prefix != "" && hasPrefix(command, e.prefix) || len(command) == 0 && e.reply != "" && hasPrefix(answer, e.reply) {
				return e
			}
		}
	}
	return nil
}

// answeredEscape is findEscape for reading an answer, which is trusted to name itself: a stale one
// must not be read, and shown, as the answer to another command.
func (v Vendor) answeredEscape(command, answer []byte) *escape {
	if e := v.findEscape(nil, answer); e != nil {
		return e
	}
	if e := v.findEscape(command, nil); e != nil && hasPrefix(answer, e.reply) {
		return e
	}
	return nil
}

func hasPrefix(data []byte, prefix string) bool {
	return len(data) >= len(prefix) && string(data[:len(prefix)]) == prefix
}

// escapeSecret returns where the secret in an answer begins, if it has one. It guesses the vendor
// if need be, since masking too much is the smaller harm.
func (v Vendor) escapeSecret(command, answer []byte) (start int, secret bool) {
	for _, vendor := range []Vendor{v, GuessVendor(answer), GuessVendor(command)} {
		for _, e := range []*escape{vendor.findEscape(nil, answer), vendor.findEscape(command, nil)} {
			if e != nil && e.secretAt != 0 {
				return e.secretAt, true
			}
		}
	}
	return 0, false
}

func (v Vendor) appendEscape(dst []byte, command decode.Bytes) []byte {
	e := v.findEscape(command.Data, nil)
	if e == nil {
		return appendPreview(dst, command)
	}
	dst = dissect.AppendDetail(dst, e.name)
	if e.detail == nil || len(command.Mask) > 0 || len(command.Data) < e.size {
		return dst
	}
	return appendWords(dst, e.detail(command.Data))
}

func (v Vendor) appendEscapeAnswer(dst, command []byte, answer decode.Bytes) []byte {
	e := v.answeredEscape(command, answer.Data)
	if e == nil {
		return appendPreview(dst, answer)
	}
	dst = dissect.AppendDetail(dst, e.name)
	switch {
	case len(answer.Data) == 0:
		return append(dst, ", done"...)
	case e.firmware != nil && len(answer.Mask) == 0:
		return append(append(dst, ' '), quoted(e.firmware(answer.Data))...)
	case e.result != nil:
		return appendWords(dst, e.result(answer.Data))
	}
	return appendPreview(dst, answer)
}

// appendWords appends text after a comma, unless it is empty.
func appendWords(dst []byte, text string) []byte {
	if text == "" {
		return dst
	}
	return append(append(dst, ", "...), text...)
}

func (v Vendor) describeEscape(data decode.View) {
	if e := v.findEscape(data.Data(), nil); e != nil {
		describeKnownEscape(data, e.name, e.describe)
		return
	}
	data.Rest("ccid.abData", 0, "vendor command, not known")
}

func (v Vendor) describeEscapeAnswer(data decode.View, command []byte) {
	if e := v.answeredEscape(command, data.Data()); e != nil {
		describeKnownEscape(data, e.name, e.describeAnswer)
		return
	}
	data.Rest("ccid.abData", 0, "")
}

func describeKnownEscape(data decode.View, name string, describe func(decode.View) (size int)) {
	data.Slice(0, 0).Word("ccid.escape", name, "")
	if describe == nil {
		data.Rest("ccid.abData", 0, "")
		return
	}
	data.Rest("ccid.excess", describe(data), "beyond the known fields")
}
