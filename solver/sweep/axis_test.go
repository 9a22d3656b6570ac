package sweep

import (
	"fmt"
	"strings"
	"testing"
)

func TestParseAxis(t *testing.T) {
	for spec, want := range map[string]string{
		"rho=0:0.8:0.1":          "[0 0.1 0.2 0.3 0.4 0.5 0.6 0.7 0.8]",
		"rho = 0.1 : 0.3 : 0.1":  "[0.1 0.2 0.3]",
		"rho=0:1:0.3":            "[0 0.3 0.6 0.9]",
		"x=-0.3:0.1:0.1":         "[-0.3 -0.2 -0.1 0 0.1]",
		"x=0:1:1/3":              "[0 0.3333333333333333 0.6666666666666666 1]",
		"x=1e-9:3e-9:1e-9":       "[1e-09 2e-09 3e-09]",
		"K=1:4":                  "[1 2 3 4]",
		"K=010:012":              "[10 11 12]",
		"K=5:5:1":                "[5]",
		"K=10,5.0,inf":           "[10 5 inf]",
		"K=1:3,10":               "[1 2 3 10]",
		"K=2:6:2, 20":            "[2 4 6 20]",
		"x=4/7,min(a,2),1 - rho": "[4/7 min(a,2) 1 - rho]",
		"x=(1 - a) / 2,(a==1)":   "[(1 - a) / 2 (a==1)]",
		"x=0:0.2:0.1,0.25":       "[0 0.1 0.2 0.25]",
	} {
		axis, err := ParseAxis(spec)
		if got := fmt.Sprint(axis.Values); err != nil || got != want {
			t.Errorf("%s: got %s, %v; want %s", spec, got, err, want)
		}
	}
}

func TestLongRangeHasNoDust(t *testing.T) {
	axis, err := ParseAxis("x=0:10:0.001")
	if err != nil || len(axis.Values) != 10001 {
		t.Fatal(len(axis.Values), err)
	}
	for _, v := range axis.Values {
		if len(v) > len("9.999") {
			t.Fatal(v)
		}
	}
}

func TestParseAxisRefuses(t *testing.T) {
	for spec, want := range map[string]string{
		"rho":               "NAME=FROM:TO:STEP",
		"=1,2":              "NAME=FROM:TO:STEP",
		"rho=":              "empty",
		"rho=1,,2":          "empty",
		"rho=0::0.1":        "empty",
		"rho=0.8:0:0.1":     "backwards; write FROM:TO:STEP with the lower end first and a step above 0, as in 0:0.8:0.1",
		"rho=0.8:0:-0.1":    "as in 0:0.8:0.1",
		"rho=0:0.8:-0.1":    "as in 0:0.8:0.1",
		"rho=0:1:0":         "step is 0",
		"rho=0:0.1:0.8":     "did you mean 0:0.8:0.1?",
		"rho=0.1:0.8":       "give a step",
		"rho=0:1:1e-6":      "1000001 points, past the limit of 1000000",
		"rho=0:1e300:1e-99": "limit",
		"rho=0:inf:1":       "finite",
		"rho=0:K:1":         "must be a number",
		"rho=0:1:0.1:2":     "at most three",
		"rho=0:0,8:0,1":     "decimal comma; write 0:0.8:0.1",
		"rho=0:3:1,5":       "decimal comma; write 0:3:1.5",
		"rho=0,1,0,2":       "decimal comma",
		"rho=0,05":          "decimal comma",
		"rho=0,1;0,2":       "decimal comma",
		"rho=0.1;0.2":       "write 0.1,0.2",
		"rho=[1,2]":         "write 1,2",
		"rho=1 2":           "write 1,2",
		"K=1..5":            "1:5:STEP",
		"K=1-5":             "1:5:STEP",
		"rho==1":            "NAME=FROM:TO:STEP",
		"rho=0.1,K=5":       "its own --vary",
		"rho=0.1 K=5":       "its own --vary",
		"rho=(0.1,0.2)":     "write 0.1,0.2",
		"rho=c(1, 2)":       "write 1, 2",
		"rho=‘1,2’":         "write 1,2",
		"rho=1|2":           "write 1,2",
		"K=5/10/20":         "write 5,10,20",
		"rho=０.１，0.2":       "write 0.1,0.2",
		"rho=0.1-0.5:0.1":   "as in 0:0.8:0.1",
		"K=1 to 9 step 2":   "as in 0:0.8:0.1",
		"K=range(1,9)":      "as in 0:0.8:0.1",
		"rho=90%":           "0.9",
		"K=5,5.0":           "twice",
		"rho=“0.5”":         "no brackets or quotes; write 0.5",
		"rho=−1:1:0.5":      `write "-"`,
	} {
		if _, err := ParseAxis(spec); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v; want %q", spec, err, want)
		}
	}
}

func FuzzParseAxis(f *testing.F) {
	for _, seed := range []string{"a=0:1:0.1", "a=1,min(2,3)", "`a`=0,5:1", "a=1e3:2e3:1/3"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, spec string) {
		if axis, err := ParseAxis(spec); err == nil && (len(axis.Values) == 0 || len(axis.Values) > MaxPoints) {
			t.Errorf("%q has %d values", spec, len(axis.Values))
		}
	})
}
