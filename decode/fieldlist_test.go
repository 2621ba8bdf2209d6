package decode_test

import (
	"bytes"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"io/fs"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/ccid"
	"github.com/ccidscope/ccidscope/decode/iso7816"
	"github.com/ccidscope/ccidscope/internal/decodetest"
)

// adders are the methods of View that add a field, with the kind that each gives it.
var adders = map[string]decode.Kind{
	"Group": decode.Group, "Code": decode.Code, "CodeLE": decode.Code,
	"Count": decode.Count, "CountLE": decode.Count, "Bits": decode.Count, "Number": decode.Count,
	"Octets": decode.Octets, "Rest": decode.Octets, "Text": decode.Text, "Word": decode.Text,
}

// dottedName matches layer.name, and a prefix or a format that builds one.
var dottedName = regexp.MustCompile(`^[a-z][a-z0-9]*\.[\w.%-]*$`)

// nameBuilders are the prefixes and formats whose names TestBuiltFieldNamesAreListed goes through.
var nameBuilders = []string{"part10.", "atr.T%c%d", "atr.T%ci"}

func stringLiteral(node ast.Node) (text string, ok bool) {
	literal, ok := node.(*ast.BasicLit)
	if !ok || literal.Kind != token.STRING {
		return "", false
	}
	text, err := strconv.Unquote(literal.Value)
	return text, err == nil
}

// unlistedFields returns the names in a source file that the list lacks or gives another kind. A name
// may reach a View through a table or a helper, so every string of that shape counts.
func unlistedFields(file *ast.File) (names []string) {
	ast.Inspect(file, func(node ast.Node) bool {
		call, isCall := node.(*ast.CallExpr)
		if isCall && types.ExprString(call.Fun) == "len" {
			// A prefix that is only measured builds no name.
			return false
		}
		if isCall && len(call.Args) > 1 {
			method, isMethod := call.Fun.(*ast.SelectorExpr)
			if name, ok := stringLiteral(call.Args[0]); ok && isMethod {
				kind, adds := adders[method.Sel.Name]
				if info, listed := decode.LookupField(name); adds && (!listed || info.Kind != kind) {
					names = append(names, name)
				}
			}
		}
		if name, ok := stringLiteral(node); ok && dottedName.MatchString(name) {
			_, isField := decode.LookupField(name)
			_, isRule := decode.LookupRule(name)
			if !isField && !isRule && !slices.Contains(nameBuilders, name) {
				names = append(names, name)
			}
		}
		return true
	})
	return slices.Compact(names)
}

// A field that is not listed cannot be filtered. Reading the source finds it even if no test decodes it.
func TestEveryFieldNameIsListed(t *testing.T) {
	err := filepath.WalkDir(".", func(path string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, 0)
		if err != nil {
			return err
		}
		for _, name := range unlistedFields(file) {
			t.Errorf("%s: %q is no rule, and internal/fields lacks it or gives it another kind", path, name)
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
}

func TestANewVendorsFieldsAreFound(t *testing.T) {
	file, err := parser.ParseFile(token.NewFileSet(), "", `package ccid
		var options = []flag{{0x01, "acme.beeps", "beeps"}}
		func describe(v decode.View, suffix string) {
			g := v.Group("acme", "")
			g.Count("ccid.bSlot", 0, 1, "")
			g.Code("ccid.bSeq", 1, 1, "listed as a count")
			g.Code("ccid.limit", 2, 1, "a rule")
			describeFlags(g, "acme.options", 3, 1, options)
			g.Rest("acme."+suffix, 4, "")
		}`, 0)
	if err != nil {
		t.Fatal(err)
	}
	want := []string{"acme.beeps", "acme", "ccid.bSeq", "ccid.limit", "acme.options", "acme."}
	if got := unlistedFields(file); !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestBuiltFieldNamesAreListed(t *testing.T) {
	// Each F0 announces all four interface bytes of one more group.
	atr := append([]byte{0x3B}, bytes.Repeat([]byte{0xF0}, 64)...)
	if decodetest.Tree(t, decode.Bytes{Data: atr}, iso7816.ParseATR(atr).Describe).Find("atr.TAi") == nil {
		t.Error("the ATR ends before the groups that share a name")
	}

	const getTLVProperties = 0x42330012
	var properties []byte
	for tag := range 256 {
		for size := range 9 {
			properties = append(properties, byte(tag), byte(size))
			properties = append(properties, make([]byte, size)...)
		}
	}
	control := ccid.Control{Code: getTLVProperties, Returned: properties}
	tree := decodetest.Tree(t, decode.Bytes{Data: properties}, func(v decode.View) { control.Describe(v, decode.FromReader) })
	if tree.Find("part10.wIdProduct") == nil {
		t.Error("the properties were not read")
	}
}
