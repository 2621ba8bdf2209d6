package trace_test

import (
	"encoding/hex"
	"errors"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/internal/decodetest"
	"github.com/ccidscope/ccidscope/internal/tracetest"
	"github.com/ccidscope/ccidscope/trace"
)

func eachSample(t *testing.T, pattern string, test func(t *testing.T, path string, records []capture.Record)) {
	for _, path := range tracetest.Glob(t, pattern) {
		t.Run(filepath.Base(path), func(t *testing.T) {
			t.Parallel()
			test(t, path, tracetest.Records(t, path))
		})
	}
}

func requireNoGaps(t *testing.T, events []trace.Event) {
	t.Helper()
	var tree decode.Tree
	for i := range events {
		events[i].Describe(&tree)
		decodetest.NoGaps(t, &tree)
	}
}

func count(ids []string, id string) int {
	return len(ids) - len(slices.DeleteFunc(slices.Clone(ids), func(other string) bool { return other == id }))
}

func TestRecordingsGiveWhatTheApplicationSaw(t *testing.T) {
	eachSample(t, "pcaps/*.pcap", func(t *testing.T, path string, records []capture.Record) {
		events, truth := decodeAll(t, records, trace.Options{}), tracetest.TruthOf(t, path)
		if got := tracetest.APDUs(events); !slices.Equal(got, truth.APDUs) {
			t.Errorf("%d APDUs differ from the %d of the truth file", len(got), len(truth.APDUs))
		}
		requireNoGaps(t, events)
		if strings.Contains(path, "qemu") {
			// Its deviations from the standard were not injected, so there is no count of them.
			return
		}
		// Each injected fault is reported once. A resynchronisation follows three damaged blocks.
		found, injected := faults(events), truth.Faults
		wanted := map[string]int{"t1.edc": injected["edc"] + 3*injected["resync"], "ccid.failed": injected["parity"], "t1.rejected": injected["reject"]}
		if strings.Contains(path, "gempc410") {
			wanted = map[string]int{"gbp.rejected": injected["reject"]}
		}
		total := 0
		for id, n := range wanted {
			if total += n; count(found, id) != n {
				t.Errorf("%d findings of %s, want %d", count(found, id), id, n)
			}
		}
		if len(found) != total {
			t.Errorf("faults %v, want only %v", found, wanted)
		}
	})
}

func TestFaultTracesGiveTheirFinding(t *testing.T) {
	eachSample(t, "faults/*.hex", func(t *testing.T, path string, records []capture.Record) {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		_, expectation, _ := strings.Cut(string(text), "# expect:")
		expectation, _, _ = strings.Cut(expectation, "\n")
		words, events := strings.Fields(expectation), decodeAll(t, records, trace.Options{})
		requireNoGaps(t, events)
		found := faults(events)
		if words[0] == "clean" && len(found) > 0 || words[0] != "clean" && count(found, words[0]) != 1 {
			t.Errorf("faults %v, want %s", found, words[0])
		}
		for _, word := range words[1:] {
			if !strings.Contains(told(events), word) {
				t.Errorf("nothing says %s", word)
			}
		}
	})
}

func TestPINsAreMaskedEverywhere(t *testing.T) {
	// 4711 and 0815 in hex, and in the hex of TLP224's own hex.
	spellings := []string{"34373131", "30383135", "3334333733313331", "3330333833313335"}
	eachSample(t, "*/*.[ph][ce]*", func(t *testing.T, _ string, records []capture.Record) {
		events := decodeAll(t, records, trace.Options{})
		text := strings.ReplaceAll(told(events), " ", "")
		for i := range events {
			text += decode.Bytes{Data: events[i].Redacted()}.String() + "\n"
		}
		for _, pin := range spellings {
			if strings.Contains(text, pin) {
				t.Errorf("%s shows", pin)
			}
		}
	})
}

func TestRedactedEventsDecodeAlike(t *testing.T) {
	eachSample(t, "pcaps/*.pcap", func(t *testing.T, _ string, records []capture.Record) {
		events := tracetest.Decode(records, trace.Options{})
		var redacted []capture.Record
		for i := range events {
			if rec, ok := events[i].Record(events[i].Redacted()); ok {
				redacted = append(redacted, rec)
			}
		}
		if told(tracetest.Decode(redacted, trace.Options{})) != told(events) {
			t.Error("the redacted trace tells another story")
		}
	})
}

// A capture may begin and end anywhere. That is no fault, and no APDU may be made up.
func TestAnyStretchOfACleanRecordingIsClean(t *testing.T) {
	for _, name := range []string{"twin-t1", "twin-t0", "gempc410-t1", "usb-pinpad", "usb-token-extended", "usb-twin-t0", "usb-ftdi-gempc410"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			path := tracetest.Path("pcaps/" + name + ".pcap")
			records, truth := tracetest.Records(t, path), tracetest.TruthOf(t, path).APDUs
			for start := range records {
				events := tracetest.Decode(records[start:min(start+40+start%7, len(records))], trace.Options{Level: trace.BothLevels})
				if found := faults(events); len(found) > 0 {
					t.Fatalf("from record %d: %v", start, found)
				}
				for _, apdu := range tracetest.APDUs(events) {
					if !slices.Contains(truth, apdu) {
						t.Errorf("from record %d: %.40v was never exchanged", start, apdu)
					}
				}
			}
		})
	}
}

func TestACutFileDecodesAsFarAsItGoes(t *testing.T) {
	eachSample(t, "pcaps/*.pcap", func(t *testing.T, path string, records []capture.Record) {
		data, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		whole, cutPath := tracetest.Decode(records, trace.Options{}), filepath.Join(t.TempDir(), "cut.pcap")
		const cuts = 41
		previous := 0
		for size := 1; size < len(data); size += len(data)/cuts | 1 {
			if err := os.WriteFile(cutPath, data[:size], 0o600); err != nil {
				t.Fatal(err)
			}
			same, others := 0, 0
			for e, err := range trace.File(cutPath, trace.Options{}) {
				if _, empty := errors.AsType[*trace.NoTrafficError](err); err != nil && !empty && !strings.Contains(err.Error(), "byte") {
					t.Errorf("cut at %d: the error %q names no offset", size, err)
				}
				switch {
				case err != nil:
				case others == 0 && e.Summary() == whole[same].Summary() && slices.Equal(e.Bytes.Data, whole[same].Bytes.Data):
					same++
				default:
					others++
				}
			}
			// The cut may leave part of a message, and the note that the trace ends.
			if others > 2 || same < previous {
				t.Errorf("cut at %d: %d events as before and %d others, after %d at the cut before", size, same, others, previous)
			}
			previous = same
		}
		if previous < len(whole)*3/4 {
			t.Errorf("the last cut gives %d of %d events", previous, len(whole))
		}
	})
}

func TestCommonTrafficDoesNotAllocate(t *testing.T) {
	records := ccidScript("6F 00 00 05 00 B0 00 00 02 lrc; 80 00 00 04 01 02 90 00 lrc; 6F 00 40 05 00 B0 00 00 02 lrc; 80 00 40 04 01 02 90 00 lrc")
	var tree decode.Tree
	var summary []byte
	d := trace.NewDecoder(trace.Options{Level: trace.BothLevels}, func(e *trace.Event) {
		summary = e.AppendSummary(summary[:0], false)
		e.Describe(&tree)
	})
	allocations := testing.AllocsPerRun(10, func() {
		for i := range records {
			d.Feed(&records[i])
		}
	})
	if allocations != 0 {
		t.Errorf("%v allocations for four messages", allocations)
	}
}

// With a snap length, what is shown of an APDU must still be its beginning.
func TestCutRecordsGiveTruePrefixes(t *testing.T) {
	eachSample(t, "pcaps/*.pcap", func(t *testing.T, path string, records []capture.Record) {
		const kept = 32
		whole := faults(tracetest.Decode(records, trace.Options{}))
		for i := range records {
			if r := &records[i]; len(r.Data) > kept && !strings.Contains(path, "ftdi") {
				r.Data, r.Missing = r.Data[:kept], len(r.Data)-kept
			}
		}
		events, truth := decodeAll(t, records, trace.Options{}), tracetest.TruthOf(t, path).APDUs
		for _, id := range faults(events) {
			if !slices.Contains(whole, id) {
				t.Errorf("the cuts give a %s", id)
			}
		}
		for i := range events {
			e := &events[i]
			command, response := hex.EncodeToString(e.Command().Data), hex.EncodeToString(e.Response().Data)
			if (e.Kind == trace.APDU || e.Kind == trace.Partial) && !slices.ContainsFunc(truth, func(a tracetest.APDU) bool {
				return a == tracetest.APDU{Command: command, Response: response} ||
					e.Kind == trace.Partial && strings.HasPrefix(a.Command, command) && strings.HasPrefix(a.Response, response)
			}) {
				t.Errorf("message %d begins %s, which was never exchanged", e.N, e.Summary())
			}
		}
	})
}

// Whichever record is lost or damaged, an APDU that is given as whole and sound was really exchanged, and no PIN shows.
func TestOneSpoiltRecordMakesUpNoAPDU(t *testing.T) {
	eachSample(t, "pcaps/*.pcap", func(t *testing.T, path string, records []capture.Record) {
		truth, rng := tracetest.TruthOf(t, path).APDUs, rand.New(rand.NewPCG(1, 1))
		for at := range min(len(records), 200) {
			spoilt, data := slices.Clone(records[:min(len(records), at+60)]), slices.Clone(records[at].Data)
			switch choice := rng.IntN(3); {
			case choice == 0 || records[at].Kind != capture.Serial:
				spoilt = slices.Delete(spoilt, at, at+1)
			case choice == 1:
				data[rng.IntN(len(data))] ^= 1 << rng.IntN(8)
				spoilt[at].Data = data
			default:
				lost := rng.IntN(len(data))
				spoilt[at].Data = slices.Delete(data, lost, lost+1)
			}
			events := tracetest.Decode(spoilt, trace.Options{Level: trace.BothLevels})
			for i := range events {
				e := &events[i]
				sound := e.Kind == trace.APDU && len(e.Response().Data) > 0 && e.Findings.Worst() <= decode.Note
				if sound && !slices.Contains(truth, tracetest.APDUs(events[i : i+1])[0]) || strings.Contains(e.Bytes.String(), "373131ff") {
					t.Errorf("with record %d spoilt: %s %v", at, e.Summary(), e.Bytes)
				}
			}
		}
	})
}
