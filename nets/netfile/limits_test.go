package netfile

import (
	"fmt"
	"runtime"
	"strings"
	"testing"
)

func numbered(format string, count int) string {
	var b strings.Builder
	for i := range count {
		fmt.Fprintf(&b, format, i)
	}
	return b.String()
}

// Parsing any of these files would take hundreds of megabytes.
func TestRefusalsComeBeforeTheCost(t *testing.T) {
	const many = 1 << 20
	for _, c := range []struct{ name, text, want string }{
		{"size", inParams + strings.Repeat(" ", 16*many), "limit of 16 MB"},
		{"arrays", "a = " + strings.Repeat("[", many), "limit of 32"},
		{"inline tables", "a = " + strings.Repeat("{ a = ", many), "limit of 32"},
		{"dotted key", strings.Repeat("a.", many) + "a = 1", "limit of 32"},
		{"header", "[" + strings.Repeat("a.", many) + "a]", "limit of 32"},
		{"nodes", "[places]\n" + numbered("p%d = 0\n", 200_000) + "[transitions.t]", "200001 places and transitions, past the limit of 200000"},
		{"classes", strings.Repeat("[[queue.class]]\n", 100_001), "limit of 200000"},
		{"a long name over many keys", "[transitions." + strings.Repeat("t", many) + ".in]\n" + numbered("p%d = 1\n", 1000), "limit of 256 MB"},
		{"not TOML", strings.Repeat("x\n", many), "f:1: \"x\" has no value"},
		{"another program's file", "[Places]\n" + numbered("p%d = 0\n", many/2), "f:1: unknown key \"Places\"; did you mean"},
		{"deeper than a model", inParams + numbered("p%d.a.a.a.a.a.a.a.a = 0\n", many/8), "f:4: tables and arrays nest deeper here"},
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		got := faultsIn(t, c.text).Error()
		runtime.ReadMemStats(&after)
		if !strings.Contains(got, c.want) {
			t.Errorf("%s: no %q in %.300s", c.name, c.want, got)
		}
		if used := (after.TotalAlloc - before.TotalAlloc) >> 20; used > 100 {
			t.Errorf("%s: the refusal took %d MB", c.name, used)
		}
	}
}

func TestNestingCountsOnlyStructure(t *testing.T) {
	nested := func(depth int) string {
		return "a = " + strings.Repeat("[", depth-1) + "1" + strings.Repeat("]", depth-1)
	}
	if at, past := faultsIn(t, nested(32)).Error(), faultsIn(t, nested(33)).Error(); strings.Contains(at, "limit") || !strings.Contains(past, "limit of 32") {
		t.Errorf("32 deep: %s\n33 deep: %s", at, past)
	}
	deep := strings.Repeat("[{a.", 40)
	netIn(t, fmt.Sprintf("name = \"\\\"%s\" # %[1]s\ndescription = '''\n'%[1]s'''\n[places]\n'%[1]s' = 1", deep))
}
