package gemcore

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/internal/decodetest"
)

type exchange struct{ Command, Response string }

// join follows commands and answers that alternate, and returns the card's traffic.
func join(messages [][]byte) (exchanges []exchange, found decode.Findings) {
	var (
		reader Reader
		joiner Joiner
		sent   string
	)
	finish := func(response []byte, done bool) {
		if done {
			exchanges = append(exchanges, exchange{sent, hex.EncodeToString(response)})
		}
	}
	for pair := range slices.Chunk(messages, 2) {
		call := reader.Command(pair[0], &found)
		finish(joiner.Unfetched(call))
		if command, _ := joiner.Command(call, pair[0]); command != nil {
			sent = hex.EncodeToString(command)
		}
		if len(pair) == 2 {
			reader.Answer(call, pair[0], pair[1], &found)
			finish(joiner.Answer(call, pair[1], &found))
		}
	}
	finish(joiner.Unfetched(Call{}))
	return exchanges, found
}

func messagesOf(script string) (messages [][]byte) {
	for text := range strings.SplitSeq(strings.ReplaceAll(script, ">", ";"), ";") {
		messages = append(messages, decodetest.Hex(text))
	}
	return messages
}

func TestJoin(t *testing.T) {
	for _, test := range []struct{ name, script, command, response string }{
		{"case 1", "14 00 44 00 00 00 > 00 90 00", "00 44 00 00", "90 00"},
		{"memory card keeps its length", "17 04 > 00; 14 00 D4 00 00 00 > 00 90 00", "00 D4 00 00 00", "90 00"},
		{"refusal before the data", "14 00 D6 00 00 01 7F > E5 69 82", "00 D6 00 00 01 7F", "69 82"},
		{"failure", "13 00 B0 00 00 01 > F7 01 02", "00 B0 00 00 01", ""},
		{"ISO Input", "1C FF FF FF FF 02 01 02 > 00; 1C 00 D6 00 00 FA" + filler(248) + "> 00 90 00",
			"00 D6 00 00 FA" + filler(248) + "01 02", "90 00"},
		{"ISO Output", "13 00 B0 00 00 00 > 00" + filler(252) + "; 13 FF FF FF FF 04 > 00 01 02 03 04 90 00",
			"00 B0 00 00 00", filler(252) + "01 02 03 04 90 00"},
		{"ISO Output never fetched", "13 00 B0 00 00 FF > 00" + filler(252), "00 B0 00 00 FF", filler(252)},
		{"both ways", "15 FF FF FF FF 07 01 02 03 04 05 06 00 > 00; 15 00 2A 80 86 FF" + filler(249) + "> 1B" + filler(254) +
			"; 2A > 00; 15 FF FF FF FF 00 > E7 01 02 62 82",
			"00 2A 80 86 FF" + filler(249) + "01 02 03 04 05 06 00", filler(254) + "01 02 62 82"},
		{"fetch fails", "15 00 B0 00 00 00 > 1B" + filler(254) + "; 15 FF FF FF FF 00 > F7", "00 B0 00 00 00", ""},
		{"transparent", "17 EF > 00; 14 01 02 03 04 > 00; 15 00 00 FE" + filler(251) + "> 1B" + filler(254) + "; 13 > 00 05 06",
			"00 00 FE" + filler(251) + "01 02 03 04", filler(254) + "05 06"},
		{"tail abandoned", "15 FF FF FF FF 01 01 > 00; 11 > 00; 15 00 44 00 00 > 00 90 00", "00 44 00 00", "90 00"},
	} {
		want := exchange{hex.EncodeToString(decodetest.Hex(test.command)), hex.EncodeToString(decodetest.Hex(test.response))}
		if got, _ := join(messagesOf(test.script)); !slices.Equal(got, []exchange{want}) {
			t.Errorf("%s: got %v, want %v", test.name, got, want)
		}
	}
}

func TestHeadWithoutTailIsNotWhole(t *testing.T) {
	s := play("15 00 D6 00 00 FF" + filler(249))
	if command, whole := new(Joiner).Command(s.call, s.command); whole || !bytes.Equal(command, s.command[1:]) {
		t.Errorf("got %d bytes, whole: %v", len(command), whole)
	}
}

func TestEndlessResponseIsBounded(t *testing.T) {
	part := "> 1B" + filler(maxPart)
	exchanges, found := join(messagesOf("15 00 B0 00 00 00" + part + strings.Repeat("; 15 FF FF FF FF 00"+part, 300)))
	decodetest.Findings(t, found, "gemcore.limit")
	if len(exchanges) != 1 || len(exchanges[0].Response)/2 > maxResponse {
		t.Errorf("got %d exchanges", len(exchanges))
	}
}

// recorded returns the messages of a serial capture that has one GBP block in each packet.
func recorded(t *testing.T, path string) (messages [][]byte) {
	const fileHeader, packetHeader, serialHeader = 24, 16, 12
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	for data = data[fileHeader:]; len(data) > 0; {
		end := packetHeader + int(binary.LittleEndian.Uint32(data[8:]))
		block := data[packetHeader+serialHeader : end]
		if rejection := block[1]&0x80 != 0; rejection {
			messages = messages[:len(messages)-1]
		} else {
			messages = append(messages, block[3:len(block)-1])
		}
		data = data[end:]
	}
	return messages
}

func TestRecordingsGiveTheApplicationsAPDUs(t *testing.T) {
	for _, name := range []string{"gempc410-t0-faults", "gempc410-t1", "gempc410-t1-regress"} {
		path := "../../testdata/pcaps/" + name
		var truth struct{ APDUs []exchange }
		text, err := os.ReadFile(path + ".truth.json")
		if err == nil {
			err = json.Unmarshal(text, &truth)
		}
		if err != nil {
			t.Fatal(err)
		}
		got, found := join(recorded(t, path+".pcap"))
		if len(got) == 0 || !slices.Equal(got, truth.APDUs) {
			t.Errorf("%s: got %v, want %v", name, got, truth.APDUs)
		}
		if found.Worst() > decode.Note {
			t.Errorf("%s: false alarm in %v", name, found)
		}
	}
}
