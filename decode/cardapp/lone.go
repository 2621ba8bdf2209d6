package cardapp

import (
	"slices"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/iso7816"
)

// AppendStatusWord appends a summary of a status word whose command is unknown.
func AppendStatusWord(dst []byte, sw iso7816.StatusWord) []byte {
	return Context{}.AppendResponse(dst, decode.Bytes{Data: []byte{sw.SW1(), sw.SW2()}})
}

// DescribeStatusWord adds the "apdu" layer for a status word whose command is unknown,
// with what it means to each application that has a meaning of its own for it.
func DescribeStatusWord(v decode.View) {
	if v.Len() != 2 {
		Context{}.DescribeResponse(v)
		return
	}
	v = v.Group("apdu", "status word")
	new(Context).describeStatus(v)
	sw := iso7816.StatusWord(v.Uint(0, 2))
	if hasCounter(sw) {
		v.Word("apdu.candidate", "wrong PIN; the counter is the tries left", "after VERIFY")
	}
	for _, app := range applications {
		if meaning := statusMeaning(app.statuses, sw); meaning != "" {
			v.Word("apdu.candidate", meaning, app.name)
		}
	}
}

// loneSecrets are the tags that are secret by ISO/IEC 7816-6 or EMV, wherever they turn up.
var loneSecrets = secret{tags: slices.Concat(cardNumberTags, []iso7816.Tag{0x4D, 0x5F48})}

// TLVSecrets returns the card numbers, track data and private keys in BER-TLV that comes without its command.
func TLVSecrets(data []byte) decode.Mask {
	mask, _ := scan{}.search(&loneSecrets, data)
	return mask
}

// loneApplication goes by the evidence in the data: an application's name, or what only its answers hold.
func loneApplication(data []byte) *application {
	if app := recognize(path{}, data); app != noApp {
		return applications[app]
	}
	if holdsEMVData(data) {
		return &emv
	}
	return &plain
}

// maxSummaryObjects is how many of the outermost objects a summary names.
const maxSummaryObjects = 3

// AppendTLV appends a summary of BER-TLV that comes without its command.
func AppendTLV(dst []byte, data decode.Bytes) []byte {
	app, count := loneApplication(data.Data), 0
	for o := range iso7816.Objects(data.Data) {
		if o.State > iso7816.ValueCut || data.Mask.Overlaps(o.Offset, o.ValueOffset) {
			break
		}
		if count++; count > maxSummaryObjects {
			dst = append(dst, "; …"...)
			break
		} else if count > 1 {
			dst = append(dst, "; "...)
		}
		dst = appendAside(decode.AppendCode(dst, uint64(o.Tag), o.Tag.Size()), app.tags.Lookup(0, o.Tag).Name)
		dst = decode.AppendCount(append(dst, ", "...), o.Length, "byte")
	}
	if count == 0 {
		return appendData(append(dst, "no data object in "...), data)
	}
	if app.name != "" {
		dst = append(append(dst, "; read as "...), app.name...)
	}
	return dst
}

// DescribeTLV adds a "tlv" group for each object of BER-TLV that comes without its command.
// Tags are those of ISO/IEC 7816, unless the data itself shows which application it is from.
func DescribeTLV(v decode.View) { loneApplication(v.Data()).tags.Describe(v, 0) }
