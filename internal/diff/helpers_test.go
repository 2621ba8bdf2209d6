package diff

import (
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/internal/tracetest"
	"github.com/ccidscope/ccidscope/trace"
)

func unhex(text string) []byte {
	data, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		panic(err)
	}
	return data
}

// wire builds the capture of a USB reader.
type wire struct {
	records   []capture.Record
	device    uint16
	slot, seq byte
	now       time.Duration
	// latency is how long each answer takes.
	latency time.Duration
}

func (w *wire) message(kind byte, specific, data []byte) {
	message := binary.LittleEndian.AppendUint32([]byte{kind}, uint32(len(data)))
	rec := capture.Record{Kind: capture.Bulk, Dir: decode.FromHost, USB: capture.USB{Bus: 1, Device: w.device + 2, Endpoint: 0x01}}
	if kind >= 0x80 {
		rec.Dir, rec.USB.Endpoint = decode.FromReader, 0x82
		w.now += w.latency
	}
	rec.Data = slices.Concat(message, []byte{w.slot, w.seq}, specific, data)
	w.add(rec)
}

func (w *wire) add(rec capture.Record) {
	rec.Time, rec.Packet = capture.Time{Nanos: int64(w.now), Clock: capture.Wall}, len(w.records)+1
	w.records = append(w.records, rec)
}

// exchange adds a command and an answer of the given message types. status is bStatus, bError and the byte after.
func (w *wire) exchange(command byte, sent []byte, answer byte, status string, returned []byte) {
	w.message(command, make([]byte, 3), sent)
	w.message(answer, unhex(status), returned)
	w.seq++
}

func (w *wire) apdu(command, response []byte) { w.exchange(0x6F, command, 0x80, "000000", response) }

// play adds steps: "COMMAND>RESPONSE", "atr HEX", "mute", "off", "poll", "escape COMMAND>ANSWER",
// "descriptor TYPE-AND-INDEX>HEX", "slot N" and "device N".
func (w *wire) play(steps ...string) *wire {
	for _, step := range steps {
		word, rest, _ := strings.Cut(step, " ")
		sent, returned, _ := strings.Cut(rest, ">")
		switch word {
		case "atr":
			w.exchange(0x62, nil, 0x80, "000000", unhex(rest))
		case "mute":
			w.exchange(0x62, nil, 0x80, "41FE00", nil)
		case "off":
			w.exchange(0x63, nil, 0x81, "010000", nil)
		case "poll":
			w.exchange(0x65, nil, 0x81, "000000", nil)
		case "escape":
			w.exchange(0x6B, unhex(sent), 0x83, "000000", unhex(returned))
		case "descriptor":
			id := unhex(sent)
			setup := [8]byte{0x80, 6, id[1], id[0], 0, 0, byte(len(unhex(returned)))}
			w.add(capture.Record{Kind: capture.Control, Dir: decode.FromReader, Data: unhex(returned), USB: capture.USB{Bus: 1, Device: w.device + 2, Endpoint: 0x80, Setup: setup}})
		case "slot":
			w.slot = rest[0] - '0'
		case "device":
			w.device = uint16(rest[0] - '0')
		default:
			sent, returned, _ = strings.Cut(step, ">")
			w.apdu(unhex(sent), unhex(returned))
		}
	}
	return w
}

// talk returns the capture of steps, with semicolons between them.
func talk(steps string) []capture.Record {
	return new(wire).play(strings.Split(steps, "; ")...).records
}

func record(records []capture.Record, options *Options) *Recording {
	r := NewRecording("test", options)
	d := trace.NewDecoder(trace.Options{Level: options.DecodeLevel()}, r.Add)
	for i := range records {
		d.Feed(&records[i])
	}
	d.Close()
	return r
}

func compareRecords(old, new []capture.Record, options Options) *Result {
	return Compare(record(old, &options), record(new, &options), nil)
}

func sample(t testing.TB, name string) []capture.Record {
	return tracetest.Records(t, tracetest.Path(name))
}

// outline lists the differences as "changed NAME: FIELD FIELD", with semicolons between them.
func outline(r *Result) string {
	var parts []string
	for l := range r.differences {
		e := l.Old
		if e == nil {
			e = l.New
		}
		part := fmt.Sprint(l.Change, " ", e.Name())
		if names := l.Names(); len(names) > 0 {
			part += ": " + strings.Join(names, " ")
		}
		parts = append(parts, part)
	}
	return strings.Join(parts, "; ")
}

func wantOutline(t *testing.T, r *Result, want string) {
	t.Helper()
	if got := outline(r); got != want {
		t.Errorf("got  %s\nwant %s\n%s", got, want, textOf(t, r))
	}
}

func textOf(t testing.TB, r *Result) string {
	var text strings.Builder
	if err := r.WriteText(&text, false); err != nil {
		t.Fatal(err)
	}
	return text.String()
}

func wantText(t *testing.T, r *Result, wanted ...string) {
	t.Helper()
	for _, want := range wanted {
		if text := textOf(t, r); !strings.Contains(text, want) {
			t.Errorf("the report lacks %q:\n%s", want, text)
		}
	}
}

func ignoring(t testing.TB, rules ...string) (options Options) {
	t.Helper()
	for _, rule := range rules {
		if err := options.Ignore.Add(rule); err != nil {
			t.Fatal(err)
		}
	}
	return options
}
