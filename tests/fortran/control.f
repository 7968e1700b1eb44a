C     EVERY WAY OF GOING SOMEWHERE, AND ROUTINES AS ARGUMENTS
      EXTERNAL TWICE,HELLO
      INTRINSIC SQRT
      N = 0
      DO 30 I=1,4
      DO 30 J=I,4,2
      IF (J-2) 30,10,20
   10 N = N + 100
      GO TO 30
   20 N = N + I*J
   30 CONTINUE
      WRITE (6,900) N,I,J
      DO 60 K=0,3
      GO TO (40,50),K
      ASSIGN 60 TO NEXT
      GO TO 55
   40 ASSIGN 45 TO NEXT
      GO TO 55
   45 WRITE (6,900) -K
   50 ASSIGN 60 TO NEXT
   55 WRITE (6,900) K
      GO TO NEXT,(45,60)
   60 CONTINUE
      DO K=1,9
        IF (K .EQ. 2) THEN
          CYCLE
        ELSE IF (K .GT. 4) THEN
          EXIT
        ELSE
          IF (MOD(K,2) .EQ. 1) WRITE (6,900) K,K*K
        END IF
      END DO
      DO WHILE (K .GT. 2)
        K = K - 2
      END DO
      DO K2=3,2
        K = 99
      END DO
      CALL PICK (2,*70,*80)
   70 K = -K
   80 WRITE (6,900) K,INT(APPLY(TWICE,21.)),INT(APPLY(SQRT,81.))
      CALL RELAY (HELLO)
      IF (K .EQ. 1) STOP
      WRITE (6,900) 0
  900 FORMAT (1X,3I6)
      END
      SUBROUTINE PICK (K,*,*)
      RETURN K
      END
      FUNCTION APPLY (F,X)
      APPLY = F(X)
      END
      FUNCTION TWICE (X)
      TWICE = 2*X
      END
      SUBROUTINE RELAY (S)
      EXTERNAL S
      CALL DOIT (S)
      END
      SUBROUTINE DOIT (S)
      CALL S (5HHELLO)
      END
      SUBROUTINE HELLO (WORD)
      WRITE (6,10) WORD
   10 FORMAT (1X,A5,' IT''S ',3HA$B)
      END
