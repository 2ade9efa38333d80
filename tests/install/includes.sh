# The check of includes, on a small tree that is right and then wrong in one way at a time.
. "$(dirname "$0")/../programs/checks.bash"
once_only

check=("$PYTHON" "$MFNART_SOURCE/mk/check_includes.py")
mkdir -p include src/mfn src/sys src/new runs
touch include/public.h src/mfn/high.h src/sys/low.h runs/client.h
printf '#include %s\n' '<public.h>' '"high.h"' '"sys/low.h"' '<math.h>' > src/mfn/right.c
printf '#include %s\n' '<public.h>' '"client.h"' > runs/right.c
expect_status 0 "${check[@]}"

# objects FILE INCLUDED MESSAGE
objects() {
  echo "#include $2" > "$1"
  expect_status 1 "${check[@]}"
  expect_line out.txt "^$1:.*$3"
  rm "$1"
}

objects src/sys/wrong.c '"mfn/high.h"' 'mfn lies above sys'
objects src/sys/wrong.h '<mfn/high.h>' 'mfn lies above sys'
objects src/sys/wrong.c '"../mfn/high.h"' 'mfn lies above sys'
objects src/sys/wrong.c '"../../runs/client.h"' 'may not depend on its clients'
objects src/new/wrong.c '<math.h>' 'new has no place'
objects runs/wrong.c '"sys/low.h"' 'only the public headers'
