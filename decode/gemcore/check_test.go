package gemcore

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/internal/decodetest"
)

func TestFindings(t *testing.T) {
	const (
		read = "13 00 B0 00 00 04"
		// The capture has begun, so nothing can be missing from before it.
		begun = "11 > 00;"
	)
	longRead := "15 00 B0 00 00 00 > 1B" + filler(254) + ";"
	// Each finding is its id without the layer, its severity and its side.
	for _, test := range []struct{ name, script, want, words string }{
		{"card pulled", read + "> F7", "failed error card", "removed"},
		{"card not powered", read + "> 15", "failed error host", "not powered"},
		{"parity", read + "> A3", "failed error line", ""},
		{"unknown status", read + "> 77", "failed error unknown", "77"},
		{"resynchronised", "15 00 44 00 00 > A6", "failed warning unknown", ""},
		{"1B without data", "15 00 44 00 00 > 1B", "failed error host", "parameters"},
		{"card refuses the header", read + "> E5 6A 82", "failed note card", ""},
		{"card breaks off", read + "> E5", "failed error card", ""},
		{"power-up of an empty slot", "12 13 > FB", "failed note card", ""},
		{"power-down of an empty slot", "11 > FB", "failed note card", ""},
		{"silent at 3 V", "12 12 > A2", "failed note card", ""},
		{"silent at any voltage", "12 13 > A2", "failed error card", ""},
		{"ATR rejected", "12 > A0 3B 10 7F", "failed error card", ""},
		{"probe refused", "01 00 01 > 01", "failed note host", ""},
		{"two keys", "32 07 00 > CF", "failed note unknown", ""},
		{"protected memory", "22 05 80 00 01 > 1F", "failed error unknown", "protected"},
		{"EMV mode", "17 00 45 > 00 45;" + read + "> 02", "failed error host", "EMV mode"},
		{"ROS off", "01 00 00 > 00 00; 4D > 04", "failed error host", "ROS"},
		{"reset out of sight", "01 00 00 > 00 00; 4D > 00", "", ""},

		{"empty command", "", "length warning host", ""},
		{"empty answer", "11 >", "length warning reader", ""},
		{"cause reported once", "13 00 B0 00 00 > 03", "length warning host, failed note host", "5 bytes"},
		{"too long", "33 01 02 03", "length warning host", "at most 2"},
		{"page missing", "22 45 80 00 01", "length warning host", "5 bytes"},
		{"LN disagrees", "14 00 D6 00 00 03 01 02", "length warning host", "3 bytes in LN and has 2"},
		{"Lc disagrees", "17 0E > 00; 15 00 D0 00 00 03 01", "length warning host", "Lc"},
		{"write shorter than LN", "23 02 80 00 02 01", "length warning host", ""},
		{"short status", "17 > 00 04", "length warning reader", "expected 6"},
		{"long status", "17 > 00 04 02 11 00 0A 00 00", "length note reader", ""},
		{"short read", "22 02 80 00 02 > 00 01", "length warning reader", ""},
		{"no ATR", "12 > 00", "length warning reader", "ATR"},
		{"no status word", "17 09 > 00;" + read + "> 00 01", "length warning reader", ""},

		{"reserved speed", "0A 00", "parameter warning host", "CB"},
		{"ninth auxiliary card", "1F 02 09", "parameter warning host", "1 to 8"},
		{"fifth application", "0C 00 00 05", "parameter warning host", ""},
		{"CWT", "17 EF > 00; 12 40 7B 02 10 04", "parameter warning host", "CWT"},
		{"month", "3B 99 0B 25 17 15 00", "parameter warning host", "month 0B"},
		{"erase code", "26 85 80 00 20", "parameter warning host", ""},

		{"248 data bytes", "14 00 D6 00 00 F8" + filler(248), "", ""},
		{"249 data bytes", "14 00 D6 00 00 F9" + filler(249), "limit warning host", "248"},
		{"249 to a memory card", "17 06 > 00; 14 00 D0 00 00 F9" + filler(249), "", ""},
		{"250 from a memory card", "17 06 > 00; 13 00 B0 00 00 FA", "limit warning host", "249"},
		{"251 to the reader", "23 02 80 00 FB" + filler(251), "limit warning host", "250"},
		{"262-byte APDU", "15 FF FF FF FF 08" + filler(8) + "> 00; 15 00 D6 00 00 FF" + filler(249), "limit warning host", "261"},

		{"tail without head", "14 FF FF FF FF 01 5A > 00; 11", "transfer warning host", "Power Down"},
		{"poll before the head", "14 FF FF FF FF 01 5A > 00; 17; 14 00 D6 00 00 F9" + filler(248), "", ""},
		{"head sent again", "14 FF FF FF FF 01 5A > 00" + strings.Repeat("; 14 00 D6 00 00 F9"+filler(248), 2), "", ""},
		{"head without an answer", "14 FF FF FF FF 01 5A > 00; 14 00 D6 00 00 F9" + filler(248) + "; 14 00 44 00 00 00", "", ""},
		{"fetch without an answer", longRead + "15 FF FF FF FF 00; 11", "", ""},
		{"tail refused", "14 FF FF FF FF 01 5A > 15; 11", "failed error host", ""},
		{"tail too short", "14 FF FF FF FF 01 5A > 00; 14 00 D6 00 00 FA" + filler(248), "length warning host", ""},
		{"head without tail", begun + "14 00 D6 00 00 FF" + filler(248), "transfer warning host", "255"},
		{"tail before the capture", "15 00 D6 00 00 FF" + filler(249), "transfer note capture", ""},
		{"rest not fetched", longRead + "11 > 1B", "transfer warning host, failed note host", "fetched first"},
		{"display before the fetch", longRead + "2A > 00; 15 FF FF FF FF 00 > 00 90 00", "", ""},
		{"implied rest not fetched", "13 00 B0 00 00 FF > 00" + filler(252) + "; 11", "transfer note host", ""},
		{"short response of 250 bytes", "13 00 B0 00 00 FF > 00" + filler(250) + "90 00; 11", "", ""},
		{"nothing to fetch", begun + "13 FF FF FF FF FF", "transfer note host", ""},

		{"Lcode disagrees", "16 00 00 00 00 00 00 02 42", "length warning host", "Lcode"},
		{"Lin too large", "16 00 00 00 00 05 00 01 42", "length warning host", "Lin"},
		{"no such opcode", "16 00 00 00 00 00 00 02 02 42", "program warning host", "offset 00"},
		{"jump out", "16 00 00 00 00 00 00 04 00 60 05 42", "program warning host", "offset 01 jumps"},
		{"no end", "16 00 00 00 00 00 00 01 00", "program warning host", "does not end"},
		{"data after the end", "16 00 00 00 00 00 00 02 42 02", "", ""},
	} {
		t.Run(test.name, func(t *testing.T) {
			s := play(test.script)
			var got []string
			for _, f := range s.found {
				got = append(got, fmt.Sprint(strings.TrimPrefix(f.ID, "gemcore."), " ", f.Severity, " ", f.Side))
			}
			if strings.Join(got, ", ") != test.want || !strings.Contains(fmt.Sprint(s.found), test.words) {
				t.Errorf("found %v, want %s with %q", s.found, test.want, test.words)
			}
			decodetest.SoundFindings(t, s.found)
			s.trees(t)
		})
	}
}

func TestAnswerWithoutCommand(t *testing.T) {
	for answer, want := range map[string][]string{"00 90 00": nil, "E7 6A 82": nil, "1B 01 02": nil, "F7": {"gemcore.failed"}} {
		s := session{answer: decodetest.Hex(answer)}
		s.reader.Answer(Call{}, nil, s.answer, &s.found)
		decodetest.Findings(t, s.found, want...)
		s.trees(t)
	}
}

func TestSecrets(t *testing.T) {
	for _, test := range []struct{ name, script, command, answer string }{
		{"key", "32 07 00 > 00 22", "320700", "00xx"},
		{"SLE4442 code", "17 09 > 00; 14 00 20 00 00 03 C0 DE 01 > 00 90 00", "140020000003xxxxxx", "009000"},
		{"security area refused", "17 09 > 00; 13 00 B0 C0 00 04 > E7 6B 00", "1300b0c00004", "e76b00"},
		{"security area cut short", "17 09 > 00; 13 00 B0 C0 00 04 > 00 07 C0 DE", "1300b0c00004", "00xxxxxx"},
		{"security area, type unknown", "14 00 D0 C0 01 02 C0 DE > 00 90 00", "1400d0c00102xxxx", "009000"},
		{"SLE4428 code read back", "17 08 > 00; 13 00 B0 03 FD 03 > 00 FF C0 DE 90 00", "1300b003fd03", "00ffxxxx9000"},
		{"GPM416 code written", "17 04 > 00; 14 00 D0 00 07 03 01 C0 DE > 00 90 00", "1400d000070301xxxx", "009000"},
		{"plain data", "17 09 > 00; 14 00 D0 00 08 01 7F > 00 90 00", "1400d00008017f", "009000"},
		{"program input", "16 00 20 00 00 02 C0 DE 00 01 42 > 00 90 00", "160020000002xxxx000142", "009000"},
		{"program of unknown purpose", "1E 00 00 00 00 01 C0 00 01 42 > 00 90 00", "1e0000000001xx000142", "009000"},
		{"code among the instructions", "16 00 20 00 00 00 00 04 74 C0 52 01 > E7 92 01", "1600200000000004xxxxxxxx", "e79201"},
		{"program that writes data", "16 00 D0 00 00 01 7F 00 01 42 > 00 90 00", "1600d00000017f000142", "009000"},
		{"protection code", "23 45 00 FF B0 08 0102030405060708 > 1F", "234500ffb008" + strings.Repeat("xx", 8), "1f"},
		{"protection code read back", "22 05 FF 9F 02 > 00 01 C0", "2205ff9f02", "0001xx"},
	} {
		s := play(test.script)
		got := []string{s.maskedCommand().String(), s.maskedAnswer().String()}
		if want := []string{test.command, test.answer}; !slices.Equal(got, want) {
			t.Errorf("%s: got %s, want %s", test.name, got, want)
		}
		before := everythingShown(t, s)
		for _, message := range []decode.Bytes{s.maskedCommand(), s.maskedAnswer()} {
			for i := range message.Data {
				if message.Mask.Hides(i) {
					message.Data[i] ^= 0x33
				}
			}
		}
		if after := everythingShown(t, s); after != before {
			t.Errorf("%s: the output depends on the secret:\n%s\n%s", test.name, before, after)
		}
	}
}

func everythingShown(t *testing.T, s *session) string {
	text := fmt.Sprint(s.summaries())
	command, answer := s.trees(t)
	for _, f := range slices.Concat(command.Fields, answer.Fields) {
		text += fmt.Sprintln(f.Name, f.Value(), f.Meaning)
	}
	return text
}
