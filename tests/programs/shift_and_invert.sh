# With -mfn_sai, cd_expm counts its solves and finds the same norm.
. "$(dirname "$0")/checks.bash"
once_only

solve 2 cd_expm -m 200 -pe 50 -mfn_sai
expect_line out.txt '^solves +[1-9][0-9]*$'
expect_near "$(summary norm)" $CD_200_NORM 1e-6
