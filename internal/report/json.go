package report

import (
	"strconv"
	"time"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/trace"
)

// JSON is appended directly, since encoding/json would allocate for every row and field.

// AppendJSONString appends printable text, as all text from the decoders is, in quotes.
func AppendJSONString[S ~string | ~[]byte](dst []byte, text S) []byte {
	dst = append(dst, '"')
	start := 0
	for i := range len(text) {
		if c := text[i]; needsEscape[c] {
			dst, start = append(dst, text[start:i]...), i+1
			if c < ' ' {
				dst = decode.AppendCode(append(dst, `\u`...), uint64(c), 2)
			} else {
				dst = append(dst, '\\', c)
			}
		}
	}
	return append(append(dst, text[start:]...), '"')
}

var needsEscape = func() (table [256]bool) {
	for c := range table {
		table[c] = c < ' ' || c == '"' || c == '\\'
	}
	return table
}()

// appendWord appends a key, written with its comma and colon, and a value that needs no escaping.
func appendWord(dst []byte, key, value string) []byte {
	return append(append(append(append(dst, key...), '"'), value...), '"')
}

func appendInt(dst []byte, key string, value int) []byte {
	return strconv.AppendInt(append(dst, key...), int64(value), 10)
}

func (p *Printer) appendHex(dst []byte, key string, b decode.Bytes) []byte {
	return append(p.shown(b).AppendHex(append(append(dst, key...), '"'), decode.LowerHex), '"')
}

// AppendJSON appends an event as a JSON object, with no newline.
func (p *Printer) AppendJSON(dst []byte, e *trace.Event) []byte {
	dst = appendWord(dst, `{"kind":`, e.Kind.String())
	if p.File != "" {
		dst = AppendJSONString(append(dst, `,"file":`...), p.File)
	}
	dst = appendInt(dst, `,"n":`, e.N)
	if e.Time.Known() {
		dst = AppendSeconds(append(dst, `,"time":`...), e.Elapsed)
	}
	if e.Time.Clock == capture.Wall {
		dst = AppendSeconds(append(dst, `,"epoch":`...), time.Duration(e.Time.Nanos))
	}
	dst = AppendJSONString(append(dst, `,"link":`...), e.Link.Name)
	dst = appendInt(dst, `,"slot":`, e.Slot)
	if e.Packet != 0 {
		dst = appendInt(dst, `,"packet":`, e.Packet)
	} else if e.Line != 0 {
		dst = appendInt(dst, `,"line":`, e.Line)
	}
	if e.Dir != decode.NoDirection {
		dst = appendWord(dst, `,"dir":`, e.Dir.String())
	}
	if proto := e.Proto(); proto != "" && e.Level == trace.FrameLevel {
		dst = appendWord(dst, `,"proto":`, proto)
	}
	dst = appendWord(dst, `,"layer":`, e.Layer())
	p.scratch = e.AppendSummary(p.scratch[:0], p.ShowSecrets)
	dst = AppendJSONString(append(dst, `,"summary":`...), p.scratch)
	dst = p.appendJSONBytes(dst, e)
	if e.HasLatency {
		dst = AppendSeconds(append(dst, `,"latency":`...), e.Latency)
	}
	if e.Pair != 0 {
		dst = appendInt(dst, `,"pair":`, e.Pair)
	}
	if e.Missing != 0 {
		dst = appendInt(dst, `,"missing":`, e.Missing)
	}
	dst = AppendFindingsJSON(append(dst, `,"findings":`...), e.Findings)
	if p.Verbose {
		dst = AppendFieldsJSON(append(dst, `,"fields":`...), p.describe(e))
	}
	return append(dst, '}')
}

func (p *Printer) appendJSONBytes(dst []byte, e *trace.Event) []byte {
	if !e.IsExchange() {
		return p.appendHex(dst, `,"bytes":`, e.Bytes)
	}
	if e.Kind == trace.ATR {
		dst = p.appendHex(dst, `,"bytes":`, e.Response())
	}
	dst = p.appendHex(dst, `,"command":`, e.Command())
	dst = p.appendHex(dst, `,"response":`, e.Response())
	return AppendJSONString(append(dst, `,"name":`...), e.Name())
}

// AppendFindingsJSON appends findings as a JSON array.
func AppendFindingsJSON(dst []byte, findings decode.Findings) []byte {
	dst = append(dst, '[')
	for i := range findings {
		if i > 0 {
			dst = append(dst, ',')
		}
		dst = append(AppendFindingKeys(append(dst, '{'), &findings[i]), '}')
	}
	return append(dst, ']')
}

// AppendFindingKeys appends a finding's keys and values, without braces.
func AppendFindingKeys(dst []byte, f *decode.Finding) []byte {
	dst = appendWord(dst, `"id":`, f.ID)
	dst = appendWord(dst, `,"severity":`, f.Severity.String())
	dst = appendWord(dst, `,"side":`, f.Side.String())
	dst = AppendJSONString(append(dst, `,"message":`...), f.Message)
	if rule, ok := decode.LookupRule(f.ID); ok {
		dst = AppendJSONString(append(dst, `,"source":`...), rule.Source)
	}
	return appendInt(dst, `,"n":`, f.N)
}

// AppendFieldsJSON appends a tree as a JSON array of its layers.
func AppendFieldsJSON(dst []byte, tree *decode.Tree) []byte {
	dst = append(dst, '[')
	open := 0
	for i := range tree.Fields {
		f := &tree.Fields[i]
		if open > f.Depth {
			for ; open > f.Depth; open-- {
				dst = append(dst, ']', '}')
			}
			dst = append(dst, ',')
		}
		dst = append(append(dst, `{"name":"`...), f.Name...)
		switch {
		case f.Kind == decode.Count && !f.Masked():
			dst = strconv.AppendUint(append(dst, `","value":`...), f.Number, 10)
		case f.Kind == decode.Text && !f.Masked():
			dst = AppendJSONString(append(dst, `","value":`...), f.Text)
		default:
			dst = append(f.AppendValue(append(dst, `","value":"`...), decode.LowerHex), '"')
		}
		dst = AppendJSONString(append(dst, `,"meaning":`...), f.Meaning)
		dst = appendInt(dst, `,"offset":`, f.Offset)
		dst = appendInt(dst, `,"length":`, f.Length)
		if f.Secret {
			dst = append(dst, `,"secret":true`...)
		}
		dst = append(dst, `,"fields":[`...)
		open++
	}
	for range open {
		dst = append(dst, ']', '}')
	}
	return append(dst, ']')
}
